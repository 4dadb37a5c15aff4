"""A station on a step in the Moho: do both depths appear, with the right weights? The data are synthetic.

With only the Moho and Vp/Vs free, the true weights follow by quadrature. With everything free there is no known answer,
so several seeds are compared.
"""

from benchmarks import _common
from benchmarks.support.moho_step import DIVIDE, TWO, sampled, shallow_weight_by_quadrature, station_on_a_step


def main():
    small = station_on_a_step(TWO)
    print(f"quadrature: {shallow_weight_by_quadrature(small):.1%} above {DIVIDE} km")
    for name, cell in (("two parameters", small), ("all parameters", station_on_a_step())):
        for weight, summary in _common.in_parallel(sampled, [(cell, seed) for seed in range(4)], None):
            print(f"{name}: {weight:.1%}, {summary['status']}; {summary['warnings']}", flush=True)


if __name__ == "__main__":
    main()
