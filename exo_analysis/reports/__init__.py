"""The parts from which reports are made, and the reports that span several runs."""
