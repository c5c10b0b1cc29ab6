//! A run that has gone wrong says so.

use crate::harness::*;

/// Runs the text as `model.eqs`. Returns whether that succeeded, and the messages.
fn equations(text: &str, engine: &str) -> (bool, String) {
    let output = Folder::new().write("model.eqs", text).nmlcc(&["run", "model.eqs", engine]).output().unwrap();
    (output.status.success(), stderr(&output))
}

#[test]
fn a_state_that_only_events_change_ends_the_run_under_the_name_that_its_author_gave_it() {
    let in_cell = "model Inner { state n: 1; state type: 1; when t > 0.25 ms { type = 1 / n; } }
        model Outer { part p = Inner(); } group g = Outer(); run 1 ms;";
    let in_synapse = "model M { d/dt v: volt = input / 1 pF; } group g = M(); group s = Times(at = [0.1 ms]);
        synapse Bad { state n: 1; state y: 1; i: ampere = -v * 1 nS; on_pre { y = 1 / n; } }
        connect s -> g with Bad(), delay = 0.3 ms; run 2 ms;";
    let in_period = "model M { d/dt x: 1 = 1 / 1 ms; spike when x > 0.5, refractory = sqrt(-x) * 1 ms { x = 0; } }
        group g = M(); run 2 ms;";
    for engine in ENGINES {
        for (text, words) in [
            (in_cell, "`p.type` of the component `Outer`"),
            (in_synapse, "`y` of the component `Bad`"),
            (in_period, "`refractory` of the component `M`"),
        ] {
            let (has_passed, messages) = equations(text, engine);
            assert!(!has_passed && messages.contains(words), "{engine}: {messages}");
        }
    }
}

#[test]
fn a_lems_state_must_stay_finite_unless_it_is_a_time() {
    let model = |dimension: &str, unit: &str| {
        format!(
            r#"<ComponentType name="T"><Parameter name="top" dimension="{dimension}"/><Parameter name="none" dimension="none"/>
<Dynamics><StateVariable name="x" dimension="{dimension}"/><OnStart><StateAssignment variable="x" value="top / none"/></OnStart>
</Dynamics></ComponentType><T id="cell" top="1{unit}" none="0"/>{}"#,
            alone("")
        )
    };
    let messages = fail(&mut Experiment::new(model("voltage", "mV"), 1.0, 0.1).folder().nmlcc(&["run", "LEMS.xml"]));
    assert!(messages.contains("in the state `x`"), "{messages}");
    Experiment::new(model("time", "ms"), 1.0, 0.1).run(&[]);
}

#[test]
fn a_recorded_value_that_is_not_finite_gets_a_warning() {
    let text = r#"model M { state n: 1, init = 1; y: 1 = 1 / n; when t > 0.25 ms { n = 0; } }
        group g = M(); record g.y to "x.dat"; run 1 ms;"#;
    for engine in ENGINES {
        let (has_passed, messages) = equations(text, engine);
        assert!(
            has_passed && messages.contains("warning: the recorded `g[0]/y` is inf at 0.3 ms"),
            "{engine}: {messages}"
        );
        assert_eq!(equations(&text.replace("n = 0", "n = 2"), engine), (true, String::new()));
    }
}

#[test]
fn a_generator_that_is_faster_than_the_step_gets_a_warning() {
    for kind in ["Poisson(rate = 20 kHz)", "Regular(rate = 11 kHz)", "Poisson(rate = 20 kHz * t / 9 ms)"] {
        let text = format!(r#"group s = {kind}; record spikes of s to "s.dat"; run 30 ms;"#);
        assert!(equations(&text, ENGINES[0]).1.contains("s[0] spikes in every step"), "{kind}");
        assert_eq!(equations(&text.replace("kHz", "Hz * 100"), ENGINES[0]), (true, String::new()));
    }
}

#[test]
fn a_voltage_that_euler_throws_out_and_back_counts_as_divergence() {
    // The gate's step is stable, but overshoots to below 0. That throws the voltage out by a volt.
    let channel = r#"<ionChannelHH id="k" conductance="10pS" species="k"><gateHHtauInf id="n" instances="1">
<timeCourse type="fixedTimeCourse" tau="0.055ms"/><steadyState type="HHSigmoidVariable" rate="1" midpoint="-60mV" scale="-0.2mV"/>
</gateHHtauInf></ionChannelHH>"#;
    let density = r#"<channelDensity id="k" ionChannel="k" condDensity="122S_per_m2" erev="50mV" ion="k"/>"#;
    let model = [channel, LEAK_CHANNEL, &sphere(&[LEAK, density].concat(), ""), &alone("")].concat();
    let folder = Experiment::new(model, 40.0, 0.1).record(["pop[0]/v"]).folder();
    for flag in [ENGINES[0], BACKENDS[0], BACKENDS[1]] {
        let messages = stderr(&folder.nmlcc(&["run", "LEMS.xml", flag]).output().unwrap());
        assert!(messages.contains("Euler's step diverges"), "{flag}: {messages}");
        assert!(folder.table("traces.dat").column(1).iter().all(|voltage| voltage.abs() < 0.1), "{flag}");
        fail(&mut folder.nmlcc(&["run", "LEMS.xml", flag, "--method=euler"]));
    }
}
