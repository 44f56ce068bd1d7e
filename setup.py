"""Put copies of scripts/ and data/ into the wheel, for `jointconn reproduce`."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithScripts(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:  # an editable install reads them from the checkout
            return
        bundle = Path(self.build_lib, "shared", "reproduce", "bundle")
        shutil.rmtree(bundle, ignore_errors=True)
        for folder in ("scripts", "data/published", "data/regenerated"):
            shutil.copytree(folder, bundle / folder, ignore=shutil.ignore_patterns("__pycache__"))


setup(cmdclass={"build_py": BuildWithScripts})
