"""Containers and Windows, by imitation."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

from service.jobs.task import engine
from service.runtime.cores import usable_cores
from service.settings import Settings
from tests.servers import ROOT

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/app", {"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/docker/a1", V1 | {"cpu/cpu.cfs_quota_us": "400000\n"}, 4),
        ("4:cpu,cpuacct:/", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 64),
        ("", {}, 64),
    ],
)
def test_a_processor_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores


@pytest.mark.parametrize("service", ["api", "cluster-api"])
def test_compose_passes_every_setting_on(service):
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    passed = compose["services"][service]["environment"]
    fixed = {"data_dir", *(("database_url", "dask_scheduler") if service == "cluster-api" else ())}
    for name in (f"PAHARQ_{field.upper()}" for field in Settings.model_fields.keys() - fixed):
        assert passed[name] == f"${{{name}:-}}"


def test_a_clone_with_crlf_line_ends_is_the_same_version_but_an_edited_one_is_not(tmp_path):
    def engine_of_clone():
        code = "from service.jobs.task import engine; print(engine(), end='')"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)

    for package in ("paharq_core", "service"):
        shutil.copytree(ROOT / package, tmp_path / package)
    for source in tmp_path.rglob("*.py"):
        source.write_text(source.read_text("utf-8"), "utf-8", newline="\r\n")
    assert engine_of_clone() == engine()
    with (tmp_path / "paharq_core/__init__.py").open("a") as source:
        source.write("# edited\n")
    assert engine_of_clone() != engine()
