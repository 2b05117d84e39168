# SPDX-License-Identifier: GPL-2.0
"""The cache keeps only what has been finished."""

import pytest
from shipping import shell


@pytest.mark.parametrize("build", ["false", "die broken"])
def test_a_build_that_fails_is_not_kept(tmp_path, build):
    script = tmp_path / "script"
    script.write_text(
        ". scripts/lib/common.sh\nresult=$(built_from_sources example settings $BUILD)\n"
    )
    shell(f"bash -e '{script}'", status=1, BUILD=build, V4L2_RUST_CACHE=tmp_path)
    assert not list(tmp_path.glob("results/*.done"))
    shell(f"bash -e '{script}'", BUILD="true", V4L2_RUST_CACHE=tmp_path)
    assert len(list(tmp_path.glob("results/*.done"))) == 1
