"""Reads result files whole with h5py, and checks their datasets against their summary."""

import json
import sys

import h5py


def read_dataset(name: str, item: object) -> None:
    if isinstance(item, h5py.Dataset):
        assert item[()] is not None, name
        assert item.attrs["formula"] and item.attrs["unit"], name


for path in sys.argv[1:]:
    with h5py.File(path, "r") as result:
        assert result.attrs["format_version"] == 1
        result.visititems(read_dataset)
        job = json.loads(result["job"][()])
        for index, state in enumerate(json.loads(result["summary"][()])["states"]):
            group = result[f"states/{index}"]
            assert group["energy"][()] == state["energy"]
            assert group["history/energy"].shape == (state["sweeps"],)
            assert group.attrs["electrons"] == state["electrons"] == job["states"][0]["electrons"]
            assert len(group["mps/bonds"]) == len(group["mps/tensors"]) + 1 == len(group["mps/order"]) + 1
    print(f"ok: h5py reads {path}")
