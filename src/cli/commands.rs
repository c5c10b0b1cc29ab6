//! Starts each command.

use clap::CommandFactory;

use super::arguments::{self, Arguments, Command, Common};
use super::session::Session;
use super::{Failure, exports, paths, running, say, serve, testing, validating};
use crate::lower::Goal;

pub fn execute(Arguments { command, common }: &Arguments) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => running::run(arguments, &mut running::open(arguments, common), None),
        Command::Check(arguments) => check(arguments, common),
        Command::Validate(arguments) => validating::validate(arguments),
        Command::Paths(arguments) => paths::paths(arguments, common),
        Command::Test(arguments) => testing::test(arguments, common),
        Command::Bundle(arguments) => exports::bundle(arguments, common),
        Command::Nmodl(arguments) => exports::nmodl(arguments, common),
        Command::Acc(arguments) => exports::acc(arguments, common),
        Command::Lems(arguments) => exports::lems(arguments, common),
        Command::Kernel(arguments) => exports::kernel(arguments, common),
        Command::Plot(arguments) => exports::plot(arguments, common),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "nmlcc", &mut script);
            say(String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
        Command::Serve => serve::serve(),
    }
}

fn check(arguments: &arguments::Check, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(&arguments.files, common);
    session.options.only_checks = true;
    let mut whole = session.lower(Goal::Everything);
    let engine = arguments.engine.accept(&mut whole, &session.report);
    session.protect_inputs(&whole);
    session.refuse_links(&whole);
    engine.accept(&mut session.lower(Goal::Parts), &session.report);
    if arguments.strict {
        session.report.make_strict();
    }
    session.finish(arguments.format)
}
