"""Compile every model once, so that the tests' workers do not each do it: python -m tests.support.compile_models"""

from cevt.config import DEFAULT_MODELS
from cevt.models.rolling.warm_up import compile_models
from cevt.specs import PROCESSES, Model

if __name__ == "__main__":
    compile_models(map(Model, [*DEFAULT_MODELS, *(f"{process}-evt" for process in PROCESSES)]))
