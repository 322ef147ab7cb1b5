//! The `tamlink-relay` program.

fn main() -> std::process::ExitCode {
    tamlink_relay::main()
}
