"""`python -m cevt`."""

from cevt.cli import main

raise SystemExit(main())
