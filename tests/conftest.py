import os

# Tests run side by side. Threads inside each would only fight over the same cores.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
