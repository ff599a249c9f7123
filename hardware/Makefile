# make check   simulate every front end, assert its figures, and print them with their spread
# make pages   redraw the schematics and rewrite results.md, parts.md and pins.md
include tools.mk

.PHONY: check pages need-tools

check: need-tools
	$(PYTEST) tests

pages: need-tools
	$(RUN_PYTHON) -m hardware.tools.pages

need-tools:
	@$(call need,ngspice,ngspice)
	@$(call need_python,numpy pytest schemdraw)
