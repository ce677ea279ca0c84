"""A sweep's tables: each column's name in DataFrames, and its header in a sheet or on a page."""

_TONNES = {"tonnes_carried": "carried (t/day)", "tonnes_unmet": "unmet (t/day)"}
_CARRIAGE = {"carriage": "carriage (per day)", "cost_per_t": "carriage (per t)"}

TABLES: dict[str, dict[str, str]] = {
    "scenarios": {
        "name": "scenario",
        "kind": "kind",
        "status": "status",
        **_TONNES,
        **_CARRIAGE,
        "objective": "objective (per day)",
        "loss": "loss (per day)",
        "tonnes_lost": "lost (t/day)",
        "loaded_km": "loaded km cost (per day)",
        "empty_km": "empty km cost (per day)",
        "penalty": "penalty (per day)",
        "revenue": "revenue (per day)",
        "extension_cost": "extensions' cost (per day)",
        "bound": "bound (per day)",
        "method": "method",
        "checked": "check passed",
        "section": "section closed",
        "error": "error",
    },
    "quantiles": {
        "quantile": "quantile",
        **_TONNES,
        **_CARRIAGE,
        "objective": "objective (per day)",
        "loss": "loss (per day)",
    },
    "short": {"demand": "demand", "product": "product", "share": "short (share of samples)"},
    "binding": {"kind": "kind", "name": "name", "share": "binds (share of samples)"},
}
