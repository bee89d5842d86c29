import sys
from pathlib import Path

from . import write_site

if __name__ == "__main__":
    print(write_site(Path(sys.argv[1])).resolve().as_uri())
