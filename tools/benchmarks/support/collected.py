"""`manage.py` that times the garbage collector, for `scale.py`.

When the file `collect` appears in the data folder, it forces a full collection and writes `pauses`: the longest
seconds since the file `watch` appeared, and those of the forced one.
"""

import gc
import os
import threading
import time
from pathlib import Path

from m7site.cli import main


def _watch(folder: Path) -> None:
    instants: list[float] = []
    for name in ("watch", "collect"):
        while not (folder / name).exists():
            time.sleep(0.1)
        if name == "watch":
            gc.callbacks.append(lambda *_: instants.append(time.perf_counter()))
    gc.collect()
    *pauses, forced = (end - start for start, end in zip(instants[::2], instants[1::2], strict=False))
    (folder / "draft").write_text(f"{max(pauses, default=0)} {forced}")
    (folder / "draft").replace(folder / "pauses")


if __name__ == "__main__":
    threading.Thread(target=_watch, args=[Path(os.environ["M7_DATA_DIR"])], daemon=True).start()
    main()
