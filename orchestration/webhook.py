"""Telling someone that a run failed."""

from collections.abc import Callable, Mapping

_TIMEOUT_SECONDS = 10


def call_webhook(url: str, payload: Mapping[str, object], notify: Callable[[str], None]) -> None:
    """POST the payload as JSON. A webhook that fails must not hide the failure that it was to report."""
    import httpx

    try:
        httpx.post(url, json=payload, timeout=_TIMEOUT_SECONDS).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The URL is often the secret, and the error's own text would repeat it.
        notify(f"The failure webhook could not be called ({type(error).__name__}).")
