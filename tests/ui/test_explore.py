"""From a device with no profile and no manual to a checked input, from the window alone."""

from loopcheck.site.points import point_at
from tests.support import stranger, until
from tests.support.field import polls, ready

FOUND = "Addresses that answer"


async def test_an_unknown_device_over_udp_becomes_a_panel_with_a_checked_input(ui, serve):
    made = stranger([("holding", 0, 6), ("input", 100, 4)], [b"Acme", b"IO-7"])
    made.writes, words = [], made.memory.words
    station = await serve(made, udp=True)
    await ui.click("Add by address")
    await ui.choose("Connection", "Modbus over UDP")
    await ui.type("Address", f"127.0.0.1:{station.port}")
    await ui.click("Connect")
    [module] = ui.workspace.fleet.modules
    await ui.live(module)
    assert "Acme IO-7" in ui.list_text(module)

    ui.tab("Registers")
    await ui.click("Explore…")
    await ui.told("a read clears a counter")
    await ui.type("To address", "199")
    await ui.click("Start")
    await ui.told("Operate a contact")
    assert len(ui.cells(FOUND)) == 10
    words["input", 102] = 0x0008
    await ui.choose("Show", "Changing")
    await until(lambda: ui.cells(FOUND))
    [[table, address, *_values, bit]] = ui.cells(FOUND)
    assert (table, address, bit) == ("Input registers", "102", "3")
    ui.click_cell(FOUND, 0)
    await ui.click("Add to a profile…")

    editor = await ui.dialog("Profile editor")
    editor.table.set_cells(editor.table.selected_rows, {"terminal": "DI"})
    await ui.type("Model", "IO-7")
    await ui.click("Save and use")
    await until(lambda: ui.top is ui.window)
    ui.tab("Test")
    await ui.shows("input_102.1", "On")
    await ui.click("tag DI1")
    await ui.type("Tag", "ZS-1")
    await ui.click("OK")

    await ui.check("DI1")
    await ready(ui.workspace)
    for word in (0, 0x0008):
        words["input", 102] = word
        await polls(module, 12)
    point = point_at(ui.workspace.job, (module, "DI1"))
    await until(lambda: point.check)
    assert (point.tag.tag, point.check.result, made.writes) == ("ZS-1", "pass", [])


async def test_stop_keeps_what_was_found_and_closing_ends_the_reads(ui, serve):
    station = await serve(stranger([("coil", 0, 4)]))
    await ui.add(station)
    ui.tab("Registers")
    await ui.click("Explore…")
    dialog = await ui.dialog("Explore")
    await ui.click("Start")
    await until(lambda: len(ui.cells(FOUND)) == 4)
    await ui.click("Stop")
    await ui.told("The list may be incomplete")
    station.device.memory.words["coil", 2] = 1
    await until(lambda: ui.cells(FOUND)[2][3] == "1")
    work = dialog.task
    await ui.close()
    await until(work.done)
