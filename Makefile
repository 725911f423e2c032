.PHONY: messages
messages:
	@.venv/bin/python -m build_support.messages
