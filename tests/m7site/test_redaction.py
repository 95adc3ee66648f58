import logging

from django.test import Client

from members.roles import Role


def test_a_password_link_is_not_written_to_the_log(rig, caplog):
    link = rig.operate("POST", f"users/{rig.add_user('NEW', Role.CLEARING)}/invite/")["link"]
    (console,) = (handler for handler in logging.getLogger().handlers if handler.name == "console")

    assert Client(enforce_csrf_checks=True).post(link).status_code == 403

    (line,) = map(console.format, caplog.records)
    assert "/password/set/" in line
    assert link.rpartition("~")[2].strip("/") not in line
