import pytest

from tests.support.page import Site


@pytest.fixture
def make_site(make_rig, cleanup):
    def make(web=None, **groups):
        web = {"enabled": True, "port": 0, **(web or {})}
        site = Site(make_rig(web=web, **groups))
        cleanup.callback(site.server.stop)
        return site

    return make


@pytest.fixture
def site(make_site):
    return make_site()
