"""`rbc_leisure` by dolo's improved time iteration. Prints its time, then some consumption."""

import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from dolo import yaml_import
from dolo.algos.improved_time_iteration import improved_time_iteration

MODEL = """
name: RBC with leisure
symbols:
  exogenous: [e]
  states: [z, k]
  controls: [l, i]
  parameters: [beta, tau, theta, alpha, delta, rho, sigma]
definitions: |
  y[t] = exp(z[t]) * k[t]^alpha * l[t]^(1 - alpha)
  c[t] = y[t] - i[t]
  m[t] = c[t]^(theta * (1 - tau) - 1) * (1 - l[t])^((1 - theta) * (1 - tau))
equations:
  arbitrage: |
    (1 - theta) / theta * c[t] * l[t] / ((1 - l[t]) * (1 - alpha) * y[t]) - 1 ⟂ 0.0 <= l[t] <= 1.0
    beta * m[t+1] / m[t] * (1 + alpha * y[t+1] / k[t+1] - delta) - 1 ⟂ -10.0 <= i[t] <= 10.0
  transition: |
    z[t] = rho * z[t-1] + e[t]
    k[t] = (1 - delta) * k[t-1] + i[t-1]
calibration:
  {beta: 0.9896, tau: 2, theta: 0.357, alpha: 0.4, delta: 0.0196, rho: 0.95, sigma: 0.007,
   e: 0, z: 0, k: 23.140841, l: 0.310537, i: delta * k}
exogenous: !Normal {Σ: [[sigma^2]]}
domain: {z: [-0.1233, 0.1233], k: [11.57, 34.71]}
options:
  grid: !Cartesian {orders: [20, 20]}
"""

with TemporaryDirectory() as folder:
    Path(folder, "rbc.yaml").write_text(MODEL, "utf-8")
    model = yaml_import(str(Path(folder, "rbc.yaml")))

times = []
for _ in range(6):
    start = time.perf_counter()
    rule = improved_time_iteration(model, verbose=False).dr
    times.append(time.perf_counter() - start)

states = np.array([[z, k] for k in (17.0, 23.0, 30.0) for z in (-0.06, 0.0, 0.06)])
(z, k), (l, i) = states.T, rule(states).T
print("RESULT", statistics.median(times[1:]))
print("RESULT", *(np.exp(z) * k**0.4 * l**0.6 - i))
