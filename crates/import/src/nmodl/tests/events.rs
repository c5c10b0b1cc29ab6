use super::{Numbers, read_with};
use crate::mechanism::Mechanism;

/// Reads a point process whose current is `level`.
fn synapse(initial: &str, receive: &str) -> Mechanism {
    let text = format!(
        "NEURON {{ POINT_PROCESS x NONSPECIFIC_CURRENT i }} PARAMETER {{ length = 2 }} ASSIGNED {{ level }}
         INITIAL {{ level = 0 {initial} }} BREAKPOINT {{ i = level }} NET_RECEIVE(w, n) {{ {receive} }}"
    );
    read_with(&text, "").0.unwrap()
}

/// Returns the current at the end of each millisecond, in which the voltage is the time.
fn play(mechanism: &Mechanism, arrivals: &[u8]) -> Vec<f64> {
    let mut numbers = Numbers::start(mechanism, &[("weight", 3.0), ("v", 0.0)]);
    let step = |time: u8| {
        numbers.set(&[("t", time.into()), ("v", time.into())]);
        numbers.apply(&mechanism.each_step);
        for timer in &mechanism.timers {
            if numbers.values[&timer.deadline] <= time.into() {
                numbers.apply(&timer.update);
            }
        }
        if arrivals.contains(&time) {
            numbers.apply(mechanism.on_event.as_ref().unwrap());
        }
        numbers.values["i"]
    };
    (0..7).map(step).collect()
}

#[test]
fn a_connection_keeps_its_arguments() {
    let read = synapse("", "INITIAL { n = 1 } n = 2*n state_discontinuity(level, level + w*n)");
    assert_eq!(play(&read, &[1, 3]), [0.0, 6.0, 6.0, 18.0, 18.0, 18.0, 18.0]);
    assert!(read.state("n").unwrap().is_per_connection && !read.state("level").unwrap().is_per_connection);
}

#[test]
fn a_weight_that_changes_is_not_needed_at_the_start() {
    let read = synapse("", "level = level + w w = 2*w");
    assert_eq!(play(&read, &[0, 1, 2])[..3], [3.0, 9.0, 21.0]);
    assert!(read.states.iter().all(|state| state.start.to_string() == "0"));
}

#[test]
fn an_argument_that_starts_from_the_weight_does_not_need_it_at_the_start() {
    let read = synapse("", "INITIAL { n = 2*w } level = level + n n = n/2");
    assert_eq!(play(&read, &[0, 1, 2])[..3], [6.0, 9.0, 10.5]);
    assert!(read.states.iter().all(|state| state.start.to_string() == "0"));
}

#[test]
fn assignments_see_those_before_them() {
    assert_eq!(play(&synapse("", "n = level + 1 level = n*w n = n + level"), &[0, 1])[..2], [3.0, 12.0]);
    assert_eq!(play(&synapse("", "LOCAL old old = n n = level + w level = old"), &[0, 1, 2])[..3], [0.0, 3.0, 3.0]);
}

#[test]
fn a_pulse_that_is_prolonged_needs_one_timer() {
    for receive in [
        "if (flag == 0) { n = n + 1 level = w net_send(length, n) } else if (flag == n) { level = 0 }",
        "if (flag) { n = 0 level = 0 } else if (n) { net_move(t + length) } else { n = 1 level = w net_send(length, 1) }",
    ] {
        let read = synapse("", receive);
        assert_eq!(read.timers.len(), 1);
        assert_eq!(play(&read, &[1, 2]), [0.0, 3.0, 3.0, 3.0, 0.0, 0.0, 0.0]);
    }
}

#[test]
fn pulses_that_overlap_get_a_queue() {
    let read = synapse("", "if (flag == 0) { level = level + w net_send(length, 1) } else { level = level - w }");
    assert_eq!(play(&read, &[1, 2]), [0.0, 3.0, 6.0, 3.0, 0.0, 0.0, 0.0]);
}

#[test]
fn initial_starts_a_train() {
    let read = synapse("net_send(1, 1)", "if (flag == 1) { level = level + t net_send(length, 1) }");
    assert_eq!(play(&read, &[]), [0.0, 1.0, 1.0, 4.0, 4.0, 9.0, 9.0]);
}

#[test]
fn a_watch_fires_once_its_condition_becomes_true() {
    let read = synapse("net_send(0, 1)", "if (flag == 1) { WATCH (v > 2.5) 2 } if (flag == 2) { level = level + 1 }");
    assert_eq!(play(&read, &[]), [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
}
