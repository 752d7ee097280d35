"""The frozen programs' entry point."""

import os
import sys

from loopcheck.__main__ import main

if sys.platform == "linux":
    # The launcher points this at our libraries, which would break the PDF viewer or the file
    # manager that we start. Our own process read the variable when it began.
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", ""):
        os.environ["LD_LIBRARY_PATH"] = original

sys.exit(main())
