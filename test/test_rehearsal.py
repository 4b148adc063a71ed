import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from compiled import unrehearsed

FENCED = {"vehicle.geofence": "-450 -450 450 -450 450 450 -450 450", "vehicle.stand_off": 30.0}


def test_no_plan_waits_for_a_kernel_after_the_rehearsal():
    town = FENCED | {"scene.traffic.count": 60, "planner.area": "-300 -300 0 -300 -300 0"}
    # In a new process, since other tests have loaded kernels into this one.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for name, overrides in (("localize", {}), ("search", town)):
            loaded, missing = pool.submit(unrehearsed, name, overrides).result()
            assert loaded
            assert missing == set()
