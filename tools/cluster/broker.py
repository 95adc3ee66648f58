"""The cluster's RabbitMQ has a second port with TLS, whose certificates come from an authority of its own."""

import shutil
import subprocess
from pathlib import Path

from base.ports import HOST, spare_port
from pmi.broker.private import BrokerError, PrivateBroker
from tools.cluster.balancer import Balancer

DAYS = "3650"
OPENSSL_SETTINGS = f"""
[req]
distinguished_name = empty
[empty]
[ca]
basicConstraints = critical, CA:true
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[server]
subjectAltName = IP:{HOST}, DNS:localhost
extendedKeyUsage = serverAuth
authorityKeyIdentifier = keyid
[client]
extendedKeyUsage = clientAuth
authorityKeyIdentifier = keyid
"""


class ClusterBroker(PrivateBroker):
    def __init__(self, folder: Path) -> None:
        self.balancer, self.tls_port, self.certificates = Balancer(), spare_port(), folder / "tls"
        tls = {
            "listeners.ssl.1": f"{HOST}:{self.tls_port}",
            "ssl_options.cacertfile": self.certificates / "ca.pem",
            "ssl_options.certfile": self.certificates / "server.pem",
            "ssl_options.keyfile": self.certificates / "server.key",
            "ssl_options.verify": "verify_peer",
            "ssl_options.fail_if_no_peer_cert": "false",
        }
        try:
            super().__init__(folder / "rabbitmq", self.balancer.url, settings=tls)
            if not (self.certificates / "client.pem").exists():
                _issue(self.certificates)
        except BaseException:
            self.balancer.close()
            raise
        self.callback(self.balancer.close)


def _issue(folder: Path) -> None:
    """The client's certificate comes last, so that it marks a complete set."""
    if not shutil.which("openssl"):
        raise BrokerError("The certificates for M7's API need openssl on PATH.")
    folder.mkdir(mode=0o700, exist_ok=True)
    (folder / "openssl.cnf").write_text(OPENSSL_SETTINGS)

    def openssl(arguments: str) -> None:
        made = subprocess.run(["openssl", *arguments.split()], cwd=folder, capture_output=True, text=True, umask=0o077)
        if made.returncode:
            raise BrokerError(f"Cannot make certificates in {folder}: {' '.join(made.stderr.split())}")

    def request(name: str) -> str:
        return f"req -config openssl.cnf -newkey rsa:2048 -nodes -keyout {name}.key -subj /CN=m7site-cluster-{name}"

    openssl(f"{request('ca')} -x509 -extensions ca -days {DAYS} -out ca.pem")
    for serial, name in enumerate(("server", "client"), 1):
        openssl(f"{request(name)} -out {name}.csr")
        signed = f"-CA ca.pem -CAkey ca.key -set_serial {serial} -days {DAYS} -extfile openssl.cnf -extensions {name}"
        openssl(f"x509 -req -in {name}.csr {signed} -out {name}.pem")
