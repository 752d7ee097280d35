"""Simulated modules on port 502, given as MODEL=ADDRESS. Each line of input is a power cycle."""

import asyncio
import sys

from loopcheck.profiles.catalogue import Catalogue
from loopcheck.simulator.models import make_device
from loopcheck.simulator.station import Station


async def main():
    stations = []
    for serial, argument in enumerate(sys.argv[1:], 1):
        model, host = argument.split("=")
        device = make_device(Catalogue().get(model), serial)
        stations.append(Station(device, host=host, port=502))
        await stations[-1].start()
    while True:
        print(*(station.host for station in stations), flush=True)
        if not await asyncio.to_thread(sys.stdin.readline):
            return
        for station in stations:
            await station.power_cycle()


if __name__ == "__main__":
    asyncio.run(main())
