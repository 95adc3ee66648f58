"""The protocol's test vectors: each case in JSON and in binary, as the vendor's schema encodes it."""

VECTORS = {
    "subscribe, replay by sequence": (
        {
            "event": "subscribe",
            "requestId": "123456789",
            "subscribe": {"stream": [{"stream": "energy_gas_ttf", "startSeq": "2"}]},
        },
        "0a0973756273637269626510959aef3a1a140a120a0e656e657267795f6761735f7474661802",
    ),
    "subscribe, replay by time": (
        {
            "event": "subscribe",
            "requestId": "123456789",
            "subscribe": {"stream": [{"stream": "energy_gas_ttf", "startTime": "1716364800123456789"}]},
        },
        "0a0973756273637269626510959aef3a1a1c0a1a0a0e656e657267795f6761735f74746610959adfc29296f0e817",
    ),
    "unsubscribe": (
        {"event": "unsubscribe", "requestId": "7", "unsubscribe": {"stream": ["energy_gas_ttf"]}},
        "0a0b756e737562736372696265100722100a0e656e657267795f6761735f747466",
    ),
    "reply, ok": (
        {
            "subs": "energy_gas_ttf",
            "messages": [{"@type": "type.googleapis.com/Client.Response", "requestId": "123456789"}],
        },
        "0a0e656e657267795f6761735f7474661a2c0a23747970652e676f6f676c65617069732e636f6d2f436c69656e742e526573706f"
        "6e7365120508959aef3a",
    ),
    "reply, refused": (
        {
            "subs": "energy_gas_nbp",
            "messages": [
                {"@type": "type.googleapis.com/Client.Response", "requestId": "123456789", "status": "NOT_ENTITLED"}
            ],
        },
        "0a0e656e657267795f6761735f6e62701a2e0a23747970652e676f6f676c65617069732e636f6d2f436c69656e742e526573706f"
        "6e7365120708959aef3a1003",
    ),
    "start of a reference cycle": (
        {
            "subs": "energy_gas_reference",
            "seq": "1",
            "messages": [
                {
                    "@type": "type.googleapis.com/dbag.energy.MarketDataReport",
                    "Evt": "START_OF_REFERENCE_DATA",
                    "Cnt": 1,
                }
            ],
        },
        "0a14656e657267795f6761735f7265666572656e636510011a380a30747970652e676f6f676c65617069732e636f6d2f64626167"
        "2e656e657267792e4d61726b6574446174615265706f7274120408011001",
    ),
    "instrument": (
        {
            "subs": "energy_gas_reference",
            "seq": "2",
            "messages": [
                {
                    "@type": "type.googleapis.com/dbag.energy.Instrument",
                    "Seq": 1,
                    "ID": "9007199254740993",
                    "Base": "TTF",
                    "Desc": "TTF DA",
                    "Start": "1716436800000000000",
                    "UOM": "MWh",
                    "SIID": 300,
                    "EndTm": "1716426000000000000",
                }
            ],
        },
        "0a14656e657267795f6761735f7265666572656e636510021a630a2a747970652e676f6f676c65617069732e636f6d2f64626167"
        "2e656e657267792e496e737472756d656e74123508011081808080808080101a035454462a06545446204441308080a2fbcec580"
        "e9174a034d576850ac02800180c0fae9a58bfee817",
    ),
    "new firm bid (default side left out, empty wrapper)": (
        {
            "subs": "energy_gas_ttf",
            "seq": "1",
            "messages": [
                {
                    "@type": "type.googleapis.com/dbag.energy.Order",
                    "ID": "9007199254740993",
                    "OrdID": "O1",
                    "UpdtAct": {},
                    "Px": 33.125,
                    "Sz": 240.0,
                    "MDQteTyp": {"Value": "FIRM"},
                    "TmInForce": {"Value": "GOOD_TILL_CANCEL"},
                    "ImpldMktInd": "NATIVE",
                    "ExecInst": "ALL_OR_NONE",
                    "Tm": "1716364800123456788",
                }
            ],
        },
        "0a0e656e657267795f6761735f74746610011a610a25747970652e676f6f676c65617069732e636f6d2f646261672e656e657267"
        "792e4f72646572123808818080808080801012024f312200290000000000904040310000000000006e403a020805420208014805"
        "50019806949adfc29296f0e817",
    ),
    "corrected trade at a negative price": (
        {
            "subs": "energy_gas_ttf",
            "seq": "2",
            "messages": [
                {
                    "@type": "type.googleapis.com/dbag.energy.Trade",
                    "ID": "9007199254740993",
                    "TrdID": "T1",
                    "UpdtAct": {"Value": "CHANGE"},
                    "Px": -0.5,
                    "Sz": 24.0,
                    "Tm": "1716364800123456789",
                }
            ],
        },
        "0a0e656e657267795f6761735f74746610021a570a25747970652e676f6f676c65617069732e636f6d2f646261672e656e657267"
        "792e5472616465122e088180808080808010120254311a02080121000000000000e0bf2900000000000038409806959adfc29296"
        "f0e817",
    ),
    "settlement": (
        {
            "subs": "energy_gas_stl_ttf",
            "seq": "1",
            "messages": [
                {
                    "@type": "type.googleapis.com/dbag.energy.Settlement",
                    "ID": "9007199254740993",
                    "SetlPx": 33.417,
                    "Tm": "1716364800123456789",
                }
            ],
        },
        "0a12656e657267795f6761735f73746c5f74746610011a4b0a2a747970652e676f6f676c65617069732e636f6d2f646261672e65"
        "6e657267792e536574746c656d656e74121d088180808080808010114c37894160b540409806959adfc29296f0e817",
    ),
}
