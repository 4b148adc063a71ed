"""What pip installs: the core, with config/ and msg/ placed inside it. colcon adds the nodes."""

from setuptools import find_packages, setup

SHIPPED = {"tracking_core.config": "config", "tracking_core.msg": "msg"}

setup(
    packages=[*find_packages(include=["tracking_core", "tracking_core.*"]), *SHIPPED],
    package_dir=SHIPPED,
    package_data={
        "": ["**/*.yaml", "**/*.sdf", "**/*.xml", "**/*.msg", "**/*.html", "**/*.css", "**/*.js"]
    },
    include_package_data=False,
)
