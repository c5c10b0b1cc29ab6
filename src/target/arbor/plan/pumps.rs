//! Arbor gives 0 to a mechanism that reads an ion's current and also adds to it, as a pool with a pump does. So its
//! part becomes a non-specific current, and it adds that to what it reads.
//!
//! ```text
//! ica = pump;  cai' = -k*ica   ->   i = pump;  ica_here = pump;  cai' = -k*(ica + ica_here)
//! ```

use crate::expr::{Expr, Symbol};
use crate::model::{Assignment, Mechanism, Model, Sum};
use crate::names::Namer;
use crate::passes::unread::one_for_each_sum;
use crate::source::{Code, Diagnostic};

/// Returns each ion current that a mechanism both adds to and reads, with the index of its part.
fn read_and_written(mechanism: &Mechanism) -> Vec<(usize, Symbol)> {
    let of_ions = mechanism.currents.iter().enumerate().filter(|(_, current)| current.sum.ion().is_some());
    let written = of_ions.filter_map(|(index, current)| Some((index, current.sum.symbol()?)));
    written.filter(|(_, total)| mechanism.symbols().contains(total)).collect()
}

/// Returns one warning for each current that another mechanism may miss. With no simulation, there may be any others.
pub fn warnings(model: &Model) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    let mut named = Vec::new();
    for mechanism in &model.mechanisms {
        for (_, total) in read_and_written(mechanism) {
            // Those that write one concentration, as a mechanism and its copies with other values do, lie apart.
            let writes_same =
                |other: &Mechanism| other.outputs.iter().any(|it| is_concentration_of(mechanism, &it.symbol));
            let mut others =
                model.mechanisms.iter().filter(|other| !std::ptr::eq(*other, mechanism) && !writes_same(other));
            let may_be_missed = model.simulations.is_empty() || others.any(|other| other.symbols().contains(&total));
            if may_be_missed && !named.contains(&total) {
                let message = format!("on Arbor, other mechanisms may not see this one's part of `{total}`");
                let hint = "a mechanism cannot both read and write an ion's current, so that part is non-specific";
                warnings.push(Code::Approximation.at(mechanism.span, message).hint(hint));
                named.push(total);
            }
        }
    }
    warnings
}

fn is_concentration_of(mechanism: &Mechanism, symbol: &Symbol) -> bool {
    matches!(symbol, Symbol::Ion(..)) && mechanism.output(symbol).is_some()
}

/// Makes each mechanism that reads an ion's current keep its part of that in a state.
pub fn keep_currents_inside(model: &mut Model) {
    for mechanism in &mut model.mechanisms {
        let totals = read_and_written(mechanism);
        if totals.is_empty() {
            continue;
        }
        for (index, total) in totals {
            let mut names = Namer::for_variables(mechanism.ions().iter().map(String::as_str));
            names = names.claiming(mechanism.variables());
            let state = names.fresh(&format!("{total}_here"));
            let whole = Expr::from(total.clone()) + Expr::named(&state);
            mechanism.substitute(|symbol| (*symbol == total).then(|| whole.clone()));
            mechanism.currents[index].sum = Sum::Membrane;
            mechanism.with_currents.push(Assignment::new(&state, &mechanism.currents[index].value));
            mechanism.states.push(state);
        }
        mechanism.currents = one_for_each_sum(std::mem::take(&mut mechanism.currents));
    }
}
