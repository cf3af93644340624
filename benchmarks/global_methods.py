"""The global methods beside dolo and QuantEcon, and on the grid of Aruoba et al. (2003)."""

from measure import describe_machine, median_seconds, peak_megabytes, run_peer, seconds

import numpy as np

from csl_course import error_map, models, rouwenhorst, solve_chebyshev, solve_vfi


def beside_dolo() -> None:
    model = models.rbc_leisure()
    [theirs], consumption = run_peer("dolo==0.4.9.20", "with_dolo.py")
    ours = median_seconds(lambda: solve_chebyshev(model.with_parameters(tau=2)), 9)
    rule = solve_chebyshev(model)
    worst = error_map(rule, units="c", k=np.linspace(16, 30, 21), z=np.linspace(-0.065, 0.065, 21))
    at = rule(k=np.array([[17.0], [23.0], [30.0]]), z=np.array([-0.06, 0.0, 0.06]))["c"].ravel()
    print(
        f"Chebyshev {ours:.3f} s, dolo {theirs:.3f} s: {theirs / ours:.0f} times faster (target "
        f"3). Our largest Euler error is {10 ** worst.max(axis=None):.0e} (target 1e-07), and "
        f"consumption differs by {abs(consumption / at - 1).max():.0e}."
    )


def beside_quantecon() -> None:
    model = models.growth().with_chain("z", rouwenhorst(9, 0.815, 0.013))
    rule = solve_vfi(model, 1000, continuous=False)
    ours = median_seconds(lambda: solve_vfi(model, 1000, continuous=False), 9)
    (theirs, solving, megabytes), policy = run_peer(
        "quantecon==0.11.4", "with_quantecon.py", *map(repr, rule.domain["k"])
    )
    k, z = rule.grid.values()
    differ = ~np.isclose(rule(k=k[:, None], z=z)["k"].ravel(), k[np.array(policy, int)], rtol=1e-9)
    print(
        f"VFI {ours:.3f} s, QuantEcon {theirs:.2f} s and {megabytes:.0f} MB: {theirs / ours:.0f} "
        f"times faster, or {solving / ours:.0f} without its set-up (target 20). The policies "
        f"differ at {differ.sum()} of {differ.size} points."
    )


def on_aruobas_grid() -> None:
    model = models.rbc_leisure()
    for n in (2_500, 7_500, 25_000):
        time = seconds(lambda n=n: solve_vfi(model, {"k": n, "z": 40}, continuous=False))
        print(
            f"VFI on {n:,} × 40 points: {time:.1f} s, {1e6 * time / (40 * n):.0f} µs a point, "
            f"{peak_megabytes():.0f} MB"
        )


if __name__ == "__main__":
    describe_machine()
    beside_dolo()
    beside_quantecon()
    on_aruobas_grid()
