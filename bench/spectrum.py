"""Plots the errors in the first 100 eigenvalues of the unit square, for splines and for Q2.

python3 bench/spectrum.py build/bin/polyspline docs/images/spectrum.svg
"""

import json
import math
import subprocess
import sys
from pathlib import Path

COUNT = 100
RUNS = (("splines", "square:31", "spline", "#0072b2"), ("Q2", "square:16", "q2", "#d55e00"))
LEFT, RIGHT, TOP, BOTTOM = 70, 620, 20, 330


def errors(program: str, mesh: str, basis: str) -> tuple[int, list[float]]:
    """The number of unknowns, and the relative errors."""
    report = json.loads(subprocess.check_output(
        [program, "modes", mesh, "--basis", basis, "--dirichlet", "all", "0", "--count", str(COUNT),
         "--json"]))
    waves = range(1, COUNT + 1)
    exact = sorted(math.pi**2 * (i * i + j * j) for i in waves for j in waves)
    return report["dofs"], [abs(mode["eigenvalue"] / value - 1)
                            for mode, value in zip(report["modes"], exact)]


def label(x: float, y: float, words: object, anchor: str, more: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{more}>{words}</text>'


def main(program: str, target: str) -> None:
    results = [errors(program, mesh, basis) for _, mesh, basis, _ in RUNS]
    low = math.floor(math.log10(min(min(values) for _, values in results)))
    high = math.ceil(math.log10(max(max(values) for _, values in results)))

    def across(number: int) -> float:
        return LEFT + (RIGHT - LEFT) * number / COUNT

    def down(exponent: float) -> float:
        return BOTTOM + (TOP - BOTTOM) * (exponent - low) / (high - low)

    parts = ['<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 380" width="640" '
             'font-family="sans-serif" font-size="14">',
             '<rect width="640" height="380" fill="white"/>',
             label((LEFT + RIGHT) / 2, BOTTOM + 40, "number of the eigenvalue", "middle"),
             label(-(TOP + BOTTOM) / 2, 18, "relative error", "middle", ' transform="rotate(-90)"')]
    for exponent in range(low, high + 1):
        parts += [f'<path d="M{LEFT} {down(exponent):.0f}H{RIGHT}" stroke="#ddd"/>',
                  label(LEFT - 8, down(exponent) + 5, f"1e{exponent}", "end")]
    parts += [label(across(n), BOTTOM + 20, n, "middle") for n in range(0, COUNT + 1, 20)]
    for row, ((name, _, _, colour), (unknowns, values)) in enumerate(zip(RUNS, results)):
        dots = "".join(f"M{across(n):.1f} {down(math.log10(value)):.1f}h0"
                       for n, value in enumerate(values, 1))
        parts += [f'<path d="{dots}" stroke="{colour}" stroke-width="5" stroke-linecap="round"/>',
                  label(RIGHT - 10, BOTTOM - 12 - 20 * row, f"{name}, {unknowns:,} unknowns", "end",
                        f' fill="{colour}"')]
        print(name, *(f"{max(values[:n]):.1e}" for n in (1, 10, 30, COUNT)))
    Path(target).write_text("\n".join(parts) + "\n</svg>\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
