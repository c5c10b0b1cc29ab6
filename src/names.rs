//! Turns ids into identifiers that are safe in NMODL, C++, Python, ACC and file names.
//!
//! A variable is named once, while the model is built, and keeps that name in messages, in a `--parameter` filter and
//! in the generated files. It avoids the reserved words of Arbor's languages, or for `nmlcc kernel` those of C++ and
//! Python.

use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};

const NMODL: &str = "ASSIGNED BREAKPOINT COMPARTMENT CONDUCTANCE CONSERVE CONSTANT DERIVATIVE ELSE FROM FUNCTION \
    GLOBAL IF INITIAL JUNCTION_PROCESS KINETIC LINEAR LOCAL METHOD NET_RECEIVE NEURON NONSPECIFIC_CURRENT PARAMETER \
    POINT_PROCESS POST_EVENT PROCEDURE RANGE READ SOLVE STATE STEADYSTATE SUFFIX THREADSAFE TITLE TO UNITS UNITSOFF \
    UNITSON USEION VALENCE VOLTAGE_PROCESS WATCH WHITE_NOISE WRITE COMMENT ENDCOMMENT VERBATIM cnexp cos else exp \
    exprelr fabs if log max min relu safeinv sigmoid signum sin sparse sqrt step step_left step_right stochastic tanh";
const CPP: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t \
    char32_t class compl concept const consteval constexpr constinit const_cast continue co_await co_return co_yield \
    decltype default delete do double dynamic_cast enum explicit export extern false float for friend goto inline int \
    long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register \
    reinterpret_cast requires return short signed sizeof static static_assert static_cast struct switch template this \
    thread_local throw true try typedef typeid typename typeof union unsigned using virtual void volatile wchar_t while \
    xor xor_eq assert errno linux unix stdin stdout stderr NULL NAN INFINITY EOF";
const PYTHON: &str = "False None True as async await def del elif except finally from global import in is lambda \
    nonlocal pass raise with yield";
/// What Arbor provides, and what the C++ of modcc and of our own kernels declares.
const SIMULATOR: &str = "v v_peer t dt i area diam celsius weight width events multiplicity node_index peer_index \
    mechanism_id n_detectors random_numbers time_since_spike temperature_degC area_um2 diam_um vec_v vec_i vec_g vec_ci \
    pp abs pow fma assign indirect simd_cast simd_value simd_index simd_mask index_constraint arb_value_type \
    arb_index_type arb_size_type init advance_state compute_currents write_ions apply_events post_event net_rec_api \
    net_receive initial breakpoint integrate nmlcc real lanes block event round select";

/// Whether NMODL reserves a name.
pub fn is_keyword(name: &str) -> bool {
    NMODL.split(' ').any(|word| word == name)
}

/// The Arbor target makes up ions of this name, and of names that start with it and an underscore.
pub const MADE_UP_ION: &str = "bus";

pub fn is_made_up_ion(ion: &str) -> bool {
    ion.strip_prefix(MADE_UP_ION).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
}

/// Whether a variable may not have this name.
pub fn is_reserved(name: &str) -> bool {
    let is_of_made_up_ion = |name: &str| {
        let ion = name.strip_suffix(['i', 'o', 'd']).unwrap_or(name);
        is_made_up_ion(ion) || name.strip_prefix(['i', 'e']).is_some_and(is_made_up_ion)
    };
    static WORDS: LazyLock<HashSet<&str>> =
        LazyLock::new(|| [NMODL, CPP, SIMULATOR].into_iter().flat_map(str::split_whitespace).collect());
    WORDS.contains(name) || is_of_made_up_ion(name)
}

/// Hands out distinct identifiers, each as close to its hint as it can be.
#[derive(Clone, Debug, Default)]
pub struct Namer {
    taken: HashSet<String>,
    /// The number that each stem was last given to set it apart.
    last_suffix: HashMap<String, usize>,
    purpose: Purpose,
}

/// What the names are for, which decides the words that they avoid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Purpose {
    #[default]
    Variables,
    Files,
    PlainCode,
}

impl Namer {
    /// Returns a namer for the variables of a mechanism that may use these ions.
    pub fn for_variables<'a>(ions: impl IntoIterator<Item = &'a str>) -> Self {
        let variables =
            |ion| [format!("i{ion}"), format!("e{ion}"), format!("{ion}i"), format!("{ion}o"), format!("{ion}d")];
        Self { taken: ions.into_iter().flat_map(variables).collect(), ..Self::default() }
    }

    /// Returns a namer for mechanisms, cells and labels. It ignores case, as some file systems do.
    pub fn for_files() -> Self {
        Self { purpose: Purpose::Files, ..Self::default() }
    }

    /// Returns a namer for C++ and Python that know nothing of Arbor.
    pub fn for_plain_code() -> Self {
        let keywords = [CPP, PYTHON, "if else"].into_iter().flat_map(str::split_whitespace);
        Self { taken: keywords.map(String::from).collect(), purpose: Purpose::PlainCode, ..Self::default() }
    }

    /// Returns the namer with these names marked as taken.
    pub fn claiming<'a>(mut self, names: impl IntoIterator<Item = &'a String>) -> Self {
        for name in names {
            self.claim(name);
        }
        self
    }

    /// Marks a name as taken. Returns whether it was free.
    pub fn claim(&mut self, name: &str) -> bool {
        self.taken.insert(if self.purpose == Purpose::Files { name.to_lowercase() } else { name.to_owned() })
    }

    /// Returns a new identifier like `hint`, and marks it as taken. Odd characters become underscores, and a name that
    /// is taken or reserved gets a number.
    pub fn fresh(&mut self, hint: &str) -> String {
        const MAX_LENGTH: usize = 120;
        let plain: String =
            hint.chars().take(MAX_LENGTH).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        // modcc's own temporaries end in an underscore.
        let mut stem = if self.purpose == Purpose::Files { plain } else { plain.trim_end_matches('_').to_owned() };
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic())
            || (self.purpose == Purpose::Variables && is_reserved(&format!("{stem}_1")))
        {
            stem.insert(0, 'x');
        }
        let is_allowed = match self.purpose {
            Purpose::Variables => !is_reserved(&stem),
            Purpose::Files => !is_keyword(&stem),
            Purpose::PlainCode => true,
        };
        if is_allowed && self.claim(&stem) {
            return stem;
        }
        loop {
            let suffix = self.last_suffix.entry(stem.clone()).or_default();
            *suffix += 1;
            let name = format!("{stem}_{suffix}");
            if self.claim(&name) {
                return name;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn names_avoid_every_target_and_each_other() {
        let mut names = Namer::for_variables(["ca"]);
        let fresh =
            ["m", "m", "if", "class", "v", "cai", "2fast", "a\"b_", "ibus", "bus_V"].map(|hint| names.fresh(hint));
        assert_eq!(fresh, ["m", "m_1", "if_1", "class_1", "v_1", "cai_1", "x2fast", "a_b", "xibus", "xbus_V"]);
        let mut files = Namer::for_files();
        assert_eq!(["Na", "na", "../x"].map(|hint| files.fresh(hint)), ["Na", "na_1", "x___x"]);
    }
}
