"""Users' text stays text in the XML that is sent."""

from pmi.wire.reading import ClientData
from pmi.wire.writing import element, encode, text_element
from tests.pmi.support import checked_xml

MARKUP = "\"/><Usr a='1'>&amp; ]]> <!-- \t\r\n ü € \U0001f600"


def test_text_is_read_back_as_it_was_written_but_for_what_xml_cannot_hold():
    for sent, read in ((MARKUP, MARKUP), ("a\x00\x1b\ud800\uffffz", "a\ufffd\ufffd\ufffd\ufffdz")):
        asked = element("PblcOrdrBooksReq", text_element("prodName", sent))
        root = checked_xml(*encode(asked, market=sent, client_data=ClientData(client_data_string=MARKUP)))

        assert [node.tag for node in root.iter()] == ["PblcOrdrBooksReq", "StandardHeader", "clientData", "prodName"]
        assert (root[0].get("marketId"), root[0][0].get("clientDataString"), root[1].text) == (read, MARKUP, read)
