//! A tree of sections keeps NEURON's areas and places as a `<morphology>`.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::f64::consts::PI;

use nmlcc_base::{Code, Report};
use nmlcc_import::morphology::*;
use nmlcc_import::xml::Element;
use pretty_assertions::assert_eq;

/// Makes a section along x from pairs of a place and a diameter.
fn along_x(name: &str, points: &[[f64; 2]], parent: Option<Attachment>) -> Section {
    Section::new(
        name,
        points.iter().map(|&[x, diameter]| Point { position: [x, 0.0, 0.0], diameter }).collect(),
        parent,
    )
}

fn lay_out(sections: Vec<Section>) -> Result<Layout, Code> {
    Layout::new(&Tree { sections, groups: Vec::new() }, &Report::default()).map_err(|error| error.code)
}

/// Returns the area of a cable, as that of the frusta of its segments.
fn area(layout: &Layout, cable: &str) -> f64 {
    let morphology = layout.element("m");
    let named = |tag, id| morphology.elements().find(|child| child.tag == tag && child.get("id") == Some(id)).unwrap();
    let members = named("segmentGroup", cable).elements().filter_map(|member| member.get("segment"));
    let ends = members.flat_map(|id| named("segment", id).elements().filter(|child| child.tag != "parent"));
    let point = |end: &Element| {
        let [x, y, z, diameter] = ["x", "y", "z", "diameter"].map(|name| end.get(name).unwrap().parse().unwrap());
        Point { position: [x, y, z], diameter }
    };
    let frustum = |ends: &[Point]| {
        let (near, far) = (ends[0].diameter / 2.0, ends[1].diameter / 2.0);
        assert!(ends[0].distance(ends[1]) > 0.0, "a segment with no length has no membrane");
        PI * (near + far) * ends[0].distance(ends[1]).hypot(near - far)
    };
    Vec::from_iter(ends.map(point)).windows(2).map(frustum).sum()
}

#[track_caller]
fn assert_areas(layout: &Layout, expected: &[f64]) {
    for (index, expected) in expected.iter().enumerate() {
        let found = area(layout, layout.compartment_group(Compartment { section: 0, index }).unwrap());
        assert!((found / (PI * expected) - 1.0).abs() < 1e-5, "compartment {index} has {} pi", found / PI);
    }
}

#[test]
fn quick_a_step_in_the_diameter_has_its_ring_in_the_nearer_compartment() {
    let stepped = along_x("a", &[[0.0, 6.0], [0.0, 2.0], [10.0, 2.0], [10.0, 2.0], [10.0, 4.0], [20.0, 4.0]], None);
    let layout = lay_out(vec![Section { nseg: 2, cables: Cables::PerCompartment, ..stepped }]).unwrap();
    assert_areas(&layout, &[(9.0 - 1.0) + 20.0 + (4.0 - 1.0), 40.0]);
}

#[test]
fn quick_a_section_that_hangs_by_its_far_end_counts_from_its_tip() {
    let geometry = Geometry::Cylinders { length: 30.0, diameters: vec![1.0, 2.0, 3.0] };
    let layout =
        lay_out(vec![Section { geometry, nseg: 3, attached_end: End::One, ..along_x("a", &[], None) }]).unwrap();
    assert_areas(&layout, &[10.0, 20.0, 30.0]);
    let site = |segment, fraction| Some(Site { segment, fraction });
    assert_eq!(
        [1.0, 0.9, 0.1, 0.0].map(|x| layout.site(0, x)),
        [site(0, 0.0), site(0, 0.5), site(2, 0.5), site(2, 1.0)]
    );
}

#[test]
fn quick_a_child_hangs_on_the_centre_of_a_compartment_and_may_come_first() {
    let child = along_x("child", &[[0.0, 1.0], [5.0, 1.0]], Some(Attachment { section: 1, position: 0.5 }));
    let root = Section { nseg: 2, ..along_x("root", &[[0.0, 1.0], [20.0, 1.0], [40.0, 1.0]], None) };
    let text = lay_out(vec![child, root]).unwrap().element("m").to_string();
    assert!(text.contains("name=\"Seg0_child\">\n    <parent segment=\"1\" fractionAlong=\"0.5\"/>"), "{text}");
}

#[test]
fn quick_equal_members_share_a_group_and_no_id_is_used_twice() {
    let stick = |name, parent| along_x(name, &[[0.0, 1.0], [9.0, 1.0]], parent);
    let on_root = Some(Attachment { section: 0, position: 1.0 });
    let split = Section { nseg: 3, cables: Cables::PerCompartment, ..stick("d[0]", on_root) };
    let mut layout = lay_out(vec![stick("all", None), split, Section { nseg: 2, ..stick("d.0", on_root) }]).unwrap();
    assert_eq!([0, 1, 2].map(|section| layout.section_group(section).unwrap()), ["all_2", "d_0", "d_0_2"]);

    let part = |section, index| Member::Compartment(Compartment { section, index });
    let mut group = |members: &[Member]| layout.group_of("<new>", members).ok();
    assert_eq!(group(&[0, 1, 2].map(Member::Section)).unwrap(), "all");
    assert_eq!(group(&[part(2, 1), part(2, 0)]).unwrap(), "d_0_2");
    assert_eq!(group(&[part(1, 2), Member::Section(0)]).unwrap(), "new");
    assert_eq!(group(&[part(0, 0), part(1, 2)]).unwrap(), "new");
    assert_eq!(group(&[part(2, 0)]), None);
}

#[test]
fn quick_what_is_no_tree_is_refused() {
    let on = |section| along_x("a", &[[0.0, 1.0], [9.0, 1.0]], Some(Attachment { section, position: 1.0 }));
    let root = Section { parent: None, ..on(0) };
    let cases = [
        (vec![], Code::BadMorphology),
        (vec![root.clone(), root.clone()], Code::BadMorphology),
        (vec![root.clone(), on(2), on(1)], Code::Loop),
        (vec![root.clone(), on(7)], Code::BadMorphology),
        (vec![Section { nseg: 0, ..root.clone() }], Code::BadMorphology),
        (vec![Section { nseg: usize::MAX, ..root }], Code::Limit),
        (vec![along_x("a", &[[0.0, 1.0], [f64::NAN, 1.0]], None)], Code::Limit),
    ];
    for (sections, code) in cases {
        assert_eq!(lay_out(sections).err(), Some(code));
    }
}
