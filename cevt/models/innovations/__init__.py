"""Distributions of mean 0 and variance 1. Each module defines `INNOVATION` and is named in `cevt.specs.INNOVATIONS`."""
