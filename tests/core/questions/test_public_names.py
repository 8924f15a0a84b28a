"""The public names of the library, which every release keeps."""

import paharq_core as core

KEPT = {
    *("evaluate", "optimize", "required_snr", "Performance"),
    *("simulate", "Estimate", "SpeedSpread"),
    *("Geometry", "correlation_from_mismatch", "sigma_from_correlation", "sigma_from_mismatch"),
    *("sigma_with_nmse_floor", "marcum_q", "conditional_cdf", "conditional_pdf"),
    *("RealLink", "plan", "Plan"),
}


def test_the_exports_are_the_names_that_are_kept():
    assert set(core.__all__) == KEPT
    assert all(getattr(core, name).__doc__ for name in KEPT)
