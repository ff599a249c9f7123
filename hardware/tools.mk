# Finds Python and says what is missing. Shared by this folder's Makefile and the firmware's.
PYTHON ?= ../.venv/bin/python
RUN_PYTHON = PYTHONPATH=.. OMP_NUM_THREADS=1 $(PYTHON)
# These tests need neither Django nor the fixtures of the application's suite.
PYTEST = $(RUN_PYTHON) -m pytest -c ../hardware/pytest.ini --rootdir=.. -p no:django

# $(call need,PROGRAM,DEBIAN PACKAGE)
need = command -v $(1) >/dev/null || \
	{ echo "$(1) is missing. On Debian or Ubuntu: apt-get install $(2)" >&2; exit 2; }
# $(call need_python,MODULES)
need_python = for module in $(1); do \
	$(PYTHON) -c "import importlib.util as u, sys; sys.exit(not u.find_spec('$$module'))" 2>/dev/null || \
	{ echo "$(PYTHON) is missing, or lacks $$module. In the project's root, run" \
	"./run setup dev, or pass PYTHON=." >&2; exit 2; }; done
