"""User equilibrium on Chicago Sketch, beside AequilibraE's bi-conjugate Frank-Wolfe.

    python benchmarks/assignment.py [PYTHON]

GISTOOLS_REFERENCE_DATA names the folder that holds networks/Chicago-Sketch. PYTHON is an
interpreter that has aequilibrae; by default this one. Each side has two threads. Our time runs
from frames to frames; the peer's is that of ``execute`` alone.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["NUMBA_NUM_THREADS"] = "2"

import numpy as np
import pandas as pd

TOLL_WEIGHT, DISTANCE_WEIGHT, BEST = 0.02, 0.04, 17_313_018.739


def peer(folder):
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    links, trips = pd.read_csv(folder / "links.csv"), np.load(folder / "trips.npy")
    zones, times = np.arange(1, len(trips) + 1), []
    for _ in range(2):
        graph = Graph()
        graph.network = links.copy()
        graph.prepare_graph(zones)
        graph.set_graph("time_min")
        graph.set_blocked_centroid_flows(False)
        matrix = AequilibraeMatrix()
        matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
        matrix.index[:] = zones
        matrix.matrices[:, :, 0] = trips
        matrix.computational_view(["trips"])
        cars = TrafficClass("cars", graph, matrix)
        cars.set_fixed_cost("extra")
        cars.set_vot(1.0)
        work = TrafficAssignment()
        work.set_classes([cars])
        work.set_vdf("BPR")
        work.set_vdf_parameters({"alpha": "bpr_alpha", "beta": "bpr_beta"})
        work.set_capacity_field("capacity")
        work.set_time_field("time_min")
        work.set_algorithm("bfw")
        work.max_iter, work.rgap_target = 1000, 1e-4
        work.set_cores(2)
        start = time.perf_counter()
        work.execute()
        times.append(time.perf_counter() - start)
    volume = work.results()["PCE_tot"].reindex(links["link_id"]).to_numpy()
    np.savez(folder / "peer.npz", seconds=min(times), volume=volume, gap=work.assignment.rgap)


def main(python):
    from timing import best

    from gistools.io.network import read_network
    from gistools.io.od import read_od
    from gistools.traffic import assign

    data = Path(os.environ["GISTOOLS_REFERENCE_DATA"]) / "networks" / "Chicago-Sketch"
    network = read_network(data / "ChicagoSketch_net.tntp")
    trips = read_od(data / "ChicagoSketch_trips.tntp")["all"]
    links = network.links
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        links.rename(columns={"from_node": "a_node", "to_node": "b_node"}).assign(
            link_id=np.arange(1, len(links) + 1),
            direction=1,
            time_min=links["time_min"].clip(lower=1e-6),  # the peer refuses a time of zero
            extra=TOLL_WEIGHT * links["toll"] + DISTANCE_WEIGHT * links["length"],
        ).to_csv(folder / "links.csv", index=False)
        zones = [str(zone) for zone in network.zones["zone"]]
        np.save(folder / "trips.npy", trips.reindex(index=zones, columns=zones, fill_value=0))
        done = subprocess.run([python, __file__, "--peer", name], capture_output=True, check=False)
        if done.returncode:
            sys.exit(done.stderr.decode(errors="replace")[-2000:])
        theirs = dict(np.load(folder / "peer.npz"))
    print(f"AequilibraE: gap {theirs['gap']:.1e} in {theirs['seconds']:.2f} s")
    weights = {"toll_weight": TOLL_WEIGHT, "distance_weight": DISTANCE_WEIGHT}
    for gap in (1e-4, 1e-8):
        seconds, result = best(lambda gap=gap: assign(network, trips, gap=gap, **weights), 3)
        print(
            f"gistools: gap {result.gap:.1e} in {seconds:.2f} s, "
            f"{theirs['seconds'] / seconds:.1f} times as fast as the peer to 1e-4; "
            f"objective {result.objective / BEST - 1:+.1e} of the best known"
        )
    apart = np.abs(theirs["volume"] - result.links["volume"].to_numpy())
    print(
        f"The peer's volumes differ from ours by {apart.mean():.1f}, and at most {apart.max():.0f}"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--peer"]:
        peer(Path(sys.argv[2]))
    else:
        main(sys.argv[1] if sys.argv[1:] else sys.executable)
