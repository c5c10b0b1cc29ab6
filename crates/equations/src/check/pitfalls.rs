//! Warns of what is valid, but does not do what it does in Brian or seems to do.

use std::collections::HashSet;

use index_vec::IndexVec;
use nmlcc_base::{Code, Report};

use crate::program::{Component, ComponentId, Pattern, Program, Recorded, Role, Selection, is_made_up};
use crate::protocol::{Protocol, Subject};
use crate::syntax::{Definition, Event, File, Kind, Member, Statement};
use crate::term::{End, Head, Term};

/// Warns of what is valid but likely a mistake, in a file that has no errors.
pub fn warn(file: &File, program: &Program, protocol: &Protocol, report: &Report) {
    for definition in &file.definitions {
        if let Some(component) = program.components.iter().find(|component| component.name.text == definition.name.text)
        {
            warn_of_old_values(definition, component, report);
            warn_of_terms_read_as_sums(definition, component, report);
        }
    }
    warn_of_sums_of_senders(program, report);
    warn_of_late_statements(file, report);
    warn_of_idle_sets(file, program, protocol, report);
    warn_of_rival_assignments(program, report);
}

/// Returns the events among some members, with those inside regimes.
fn events(members: &[Member]) -> Vec<&Event> {
    let mut written = Vec::new();
    for member in members {
        match member {
            Member::Event(event) => written.push(event),
            Member::Regime(_, inside) => written.extend(events(inside)),
            _ => {}
        }
    }
    written
}

/// Warns of an assignment that reads a state which one before it in its block has changed.
fn warn_of_old_values(definition: &Definition, component: &Component, report: &Report) {
    for Event { statements, .. } in events(&definition.members).into_iter().filter(|event| !event.is_in_turn()) {
        for (place, Statement { name: target, value, .. }) in statements.iter().enumerate() {
            let read = component.needed_by(value.variables().into_iter().map(|(name, _)| name).collect());
            let is_read = |state: &str| read.contains(state) || (state == "v_post" && read.contains("v"));
            let mut assigned = statements[..place].iter().filter(|earlier| !earlier.is_let);
            if let Some(Statement { name: state, .. }) = assigned.find(|earlier| is_read(&earlier.name.text)) {
                let message = format!("this reads the value that `{}` had before the block", state.text);
                let hint =
                    "the assignments of a block happen at once: write `, in turn` before it, or put this one first";
                report.add(Code::OutOfTurn.at(target.span, message).see(state.span, "changed here").hint(hint));
            }
        }
    }
}

/// Warns where a synapse reads an `x_post` that it defines. That is its own term, whereas Brian reads the whole sum.
fn warn_of_terms_read_as_sums(definition: &Definition, component: &Component, report: &Report) {
    if component.kind != Kind::Synapse {
        return;
    }
    let mentions = Vec::from_iter(definition.members.iter().flat_map(Member::mentions));
    for (sum, name, variable) in component.contributions() {
        if let Role::Algebraic(_) = variable.role
            && let Some(&(_, span)) = mentions.iter().find(|(read, _)| read == name)
        {
            let message = format!("this is the synapse's own `{name}`, and not the sum over all synapses");
            let warning = Code::NotTheSum.at(span, message).see(variable.span, "defined here");
            let hint = format!("for the sum, give the model `total: unit = {sum};` and read `total_post`");
            report.add(warning.hint(hint).hint("for the synapse's own value, read an equation of another name"));
        }
    }
}

/// Warns of a synapse that defines an `x_pre` while its sender has a `summed x`. In Brian, that adds to the sum.
fn warn_of_sums_of_senders(program: &Program, report: &Report) {
    let mut warned = HashSet::new();
    for projection in &program.projections {
        let synapse = &program.components[projection.synapse.component];
        for sender in projection.layers.windows(2).filter_map(|ends| program.component_of(&ends[0])) {
            for (name, variable) in &synapse.variables {
                if let (Some((End::Pre, sum)), Role::Algebraic(_)) = (End::split(name), &variable.role)
                    && matches!(sender.role_of(sum), Some(Role::Summed))
                    && !sender.linked.contains(sum)
                    && warned.insert((&synapse.name.text, name))
                {
                    let message = format!("this adds nothing to the `summed {sum}` of the sender");
                    let hint = "only an `x_post` adds to a sum: connect the two groups the other way for that";
                    report.add(Code::NotTheSum.at(variable.span, message).hint(hint));
                }
            }
        }
    }
}

/// A synapse or a stimulus on some cells.
struct Attachment<'a> {
    component: ComponentId,
    cells: &'a Selection,
    /// One of the cells may have several instances of it.
    has_several: bool,
}

/// Warns of synapses and stimuli that may set one state of one cell in one step. Each then adds the difference between
/// its value and the old one.
fn warn_of_rival_assignments(program: &Program, report: &Report) {
    let mut attached = Vec::new();
    for projection in &program.projections {
        for ends in projection.layers.windows(2) {
            let is_single = match &projection.pattern {
                Pattern::OneToOne => true,
                Pattern::Probability(_) => ends[0].size() == Some(1),
                Pattern::Pairs(pairs) => HashSet::<_>::from_iter(pairs.iter().map(|pair| pair[1])).len() == pairs.len(),
                Pattern::Degree(end, degree) => *end == End::Post && degree.term.value() == Some(1.0),
            };
            attached.push(Attachment {
                component: projection.synapse.component,
                cells: &ends[1].cells,
                has_several: !is_single,
            });
        }
    }
    for injection in &program.injections {
        attached.extend(injection.cells.iter().map(|cells| Attachment {
            component: injection.stimulus.component,
            cells,
            has_several: false,
        }));
    }
    let mut earlier: Vec<(&str, &Selection)> = Vec::new();
    for Attachment { component, cells, has_several } in attached {
        for change in &program.components[component].changes {
            let Some(span) = change.set_in_step else { continue };
            let is_rival = |(variable, rival): &(&str, &Selection)| {
                let overlaps = rival.cells.start < cells.cells.end && cells.cells.start < rival.cells.end;
                *variable == change.variable && rival.group == cells.group && overlaps
            };
            if has_several || earlier.iter().any(is_rival) {
                let message =
                    format!("if several of these set the `{}` of one cell in a step, it overshoots", change.variable);
                let hint =
                    "each adds the difference from the old value: set it in the cell's own model, or use `summed`";
                report.add(Code::OutOfTurn.at(span, message).hint(hint));
            }
            earlier.push((&change.variable, cells));
        }
    }
}

/// Warns of a group, a connection or a stimulus that stands after the first of several runs. Its place seems to say
/// when it comes into being, but it is there from the start.
fn warn_of_late_statements(file: &File, report: &Report) {
    let [first, _, ..] = file.runs.as_slice() else { return };
    let groups = file.groups.iter().map(|group| (group.name.span, "group exists"));
    let connects = file.connects.iter().map(|connect| (connect.span, "connection acts"));
    let injections = file.injections.iter().map(|inject| (inject.span, "stimulus acts"));
    for (span, what) in groups.chain(connects).chain(injections) {
        if span.range().start > first.span.range().start {
            let warning = Code::OutOfTurn.at(span, format!("this {what} from the start of the first run"));
            let hint = "move it before that. To switch it on later, give it a parameter and `set` that";
            report.add(warning.see(first.span, "the first run").hint(hint));
        }
    }
}

/// Warns of a `set` after the first run, of a parameter that nothing reads once the states have their first values.
fn warn_of_idle_sets(file: &File, program: &Program, protocol: &Protocol, report: &Report) {
    let live = IndexVec::<ComponentId, _>::from_iter(
        program.components.iter().map(|component| read_in_runs(component, program)),
    );
    let reads_level = |term: &Term, level: &str| term.has(&|head| matches!(head, Head::Level(name) if name == level));
    let mut read_levels = HashSet::new();
    // A level is also read through each later one whose first value reads it.
    for (place, level) in protocol.levels.iter().enumerate().rev() {
        let readers = protocol.levels[place..].iter().filter(|reader| read_levels.contains(&reader.name));
        if live.iter().flatten().chain(readers.map(|reader| &reader.first)).any(|term| reads_level(term, &level.name)) {
            read_levels.insert(&level.name);
        }
    }
    let warn = |name: &str, span| {
        let message = format!("this does nothing, since no equation or event reads `{name}`");
        let hint = "an `init` and the values of a `connect` are worked out once, before the first run";
        report.add(Code::NoEffect.at(span, message).hint(hint));
    };
    for set in file.sets.iter().filter(|set| set.owner.is_none() && set.runs_before > 0) {
        if !read_levels.contains(&set.variable.text) {
            warn(&set.variable.text, set.variable.span);
        }
    }
    let read_variables = IndexVec::<ComponentId, _>::from_iter(
        live.iter().map(|terms| HashSet::<&str>::from_iter(terms.iter().flat_map(Term::variables))),
    );
    for set in protocol.sets.iter().filter(|set| set.seconds > 0.0) {
        if let (Subject::Parameter(name), Ok(used)) = (&set.subject, program.use_of(set.owner))
            && !read_variables[used.component].contains(name.as_str())
        {
            warn(name, set.span);
        }
    }
}

/// Returns the terms of a component that are evaluated after the start, with one for each variable that something else
/// reads.
fn read_in_runs(component: &Component, program: &Program) -> Vec<Term> {
    let mut roots = Vec::new();
    let mut read = HashSet::new();
    for (term, _) in component.terms() {
        read.extend(term.variables());
    }
    let mut shown = HashSet::<&str>::from_iter(component.contributions().map(|(_, name, _)| name.as_str()));
    shown.extend(["i", "fopen"]);
    let mut read_by_devices = HashSet::new();
    if component.kind == Kind::Model {
        for device in program.components.iter().filter(|device| matches!(device.kind, Kind::Synapse | Kind::Stimulus)) {
            read_by_devices
                .extend([End::Pre, End::Post].into_iter().flat_map(|end| device.reads_of(end)).map(|(name, _)| name));
            if device.requires("v") && component.role_of("v").is_some_and(Role::is_parameter) {
                read_by_devices.insert("v");
            }
        }
    }
    read_by_devices
        .extend(program.projections.iter().flat_map(|projection| &projection.feeds).map(|feed| &*feed.variable));
    shown.extend(&read_by_devices);
    for (what, _) in &program.records {
        if let Recorded::Variables(columns, _) = what {
            shown.extend(columns.iter().map(|(_, name)| name.text.as_str()));
        }
    }
    for (name, variable) in &component.variables {
        // An equation that nothing else reads is there to be looked at.
        let is_result = !read.contains(name.as_str()) && !is_made_up(name);
        match &variable.role {
            Role::State { rate, .. } => roots.extend(rate.clone()),
            Role::Algebraic(_) if is_result || shown.contains(name.as_str()) => {
                roots.push(Term::variable(name, variable.dimension));
            }
            role if role.is_parameter() && read_by_devices.contains(name.as_str()) => {
                roots.push(Term::variable(name, variable.dimension));
            }
            _ => {}
        }
    }
    for event in &component.events {
        roots.extend(event.assignments.iter().map(|(_, value)| value).chain(&event.condition).cloned());
    }
    let needed = component.needed_by(roots.iter().flat_map(Term::variables).collect());
    let definitions = needed.into_iter().filter_map(|name| match component.role_of(name)? {
        Role::Algebraic(value) => Some(value.clone()),
        _ => None,
    });
    [Vec::from_iter(definitions), roots].concat()
}
