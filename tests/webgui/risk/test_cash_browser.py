"""A breach in Chromium."""

from playwright.sync_api import expect

from tests.support.rig import OPERATOR, A, B

COVERED = """() => {
    const popUp = document.getElementById("breaches"), box = popUp.getBoundingClientRect();
    return [...document.querySelectorAll("button, input, select, a")].filter((control) => {
        const { left, right, top, bottom } = control.getBoundingClientRect();
        return !popUp.contains(control) && left < box.right && right > box.left && top < box.bottom && bottom > box.top;
    }).map((control) => control.outerHTML);
}"""


def test_a_cut_limit_reaches_the_traders_open_screen(visit, rig):
    rig.sell(B, 1, 50)
    rig.buy(A, 3, 50)
    trader = visit(A, f"/trading/?area=NL&contract={rig.hour}", height=600)
    operator = visit(OPERATOR, f"/cash-limits/{rig.limit_id(A)}/edit/", width=1280, height=720)
    orders, bar, pop_up = (trader.locator(name) for name in ("#orders-panel", "#status-bar", "#breaches"))
    expect(bar).to_contain_text("999,850.00 EUR")
    expect(bar).to_be_in_viewport(ratio=0.9)
    trader.click("#price")
    trader.keyboard.type("4")

    operator.fill("#id_amount", "40")
    operator.click("#save")
    expect(operator.locator("main")).to_contain_text("a breach that hibernates 1 active order")
    expect(orders).to_contain_text("Active")
    operator.check("[name=breach]")
    operator.press("#save", "Enter")

    expect(orders).to_contain_text("Hibernated")
    expect(bar).to_contain_text("-10.00 EUR BREACH")
    expect(pop_up).to_contain_text("Your current limit fell to -110.00 EUR")
    expect(operator.locator("#breaches")).to_contain_text("Member TM001 fell to -110.00 EUR")
    assert [control for control in operator.evaluate(COVERED) if "New cash limit" in control] == []
    operator.evaluate("scrollTo({ top: document.body.scrollHeight, behavior: 'instant' })")
    assert operator.evaluate(COVERED) == []
    trader.keyboard.type("5")
    expect(trader.locator("#price")).to_have_value("45")
    assert trader.evaluate(COVERED) == []

    trader.keyboard.press("F2")
    trader.keyboard.press("Enter")
    expect(pop_up).to_be_empty()
    expect(trader.locator("#price")).to_be_focused()
