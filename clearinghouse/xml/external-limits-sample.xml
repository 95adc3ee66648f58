<?xml version="1.0" encoding="UTF-8"?>
<LimitFile xmlns="urn:m7site:external-limits:1" id="SAMPLE-0001">
  <Limit id="L-1001" member="TM001" currency="EUR" amount="750000.00" validFrom="2026-01-01"/>
  <Limit id="L-1002" member="TM002" currency="GBP" amount="250000.50" validFrom="2026-01-01" validTo="2035-12-31"/>
  <Delete id="L-0990"/>
</LimitFile>
