"""``python -m tate`` is the ``tate`` command."""

from tate.study.commands.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
