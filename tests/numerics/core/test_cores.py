import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pspm.numerics.core import cores as module
from pspm.numerics.core.cores import cores, fit_blas_to_quota, one_blas_thread

VISIBLE = 64


def version_1(quota):
    return {"cpu/cpu.cfs_quota_us": quota, "cpu/cpu.cfs_period_us": "100000"}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def enter(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        module._quota.cache_clear()

    monkeypatch.setattr(module, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(module, "_GROUPS", tmp_path)
    monkeypatch.setattr(module, "_visible", lambda: VISIBLE)
    yield enter
    module._quota.cache_clear()


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, VISIBLE),
        ("0::/", {"cpu.max": "9900000 100000"}, VISIBLE),
        ("0::/pod/a", {"pod/cpu.max": "300000 100000", "pod/a/cpu.max": "800000 100000"}, 3),
        ("3:memory:/a\n2:cpu,cpuacct:/docker/1f\n0::/", version_1(400000), 4),
        ("2:cpu:/", version_1(-1), VISIBLE),
        ("0::/", {"cpu.max": "nonsense"}, VISIBLE),
        ("", {}, VISIBLE),
    ],
)
def test_a_quota_counts_as_so_many_cores(container, membership, files, expected):
    container(membership, files)
    assert cores() == expected


@pytest.mark.parametrize(("before", "after"), [(4, 2), (1, 1)])
def test_blas_gets_no_more_threads_than_the_quota_or_than_it_had(container, before, after):
    container("0::/", {"cpu.max": "200000 100000"})
    with threadpool_limits(before):
        fit_blas_to_quota()
        assert all(library["num_threads"] == after for library in threadpool_info())


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_limit_lasts_until_its_last_user_leaves_in_any_order():
    with threadpool_limits(2, "blas"):
        before = threads()
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
