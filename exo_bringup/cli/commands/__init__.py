"""One module per `exo` subcommand, each with `add_arguments(parser)` and `main(arguments) -> int`."""
