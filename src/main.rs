fn main() -> std::process::ExitCode {
    nmlcc::main()
}
