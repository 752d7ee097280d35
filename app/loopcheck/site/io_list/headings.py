"""The headings that people give the columns of an I/O list, in the form that `Role` takes.

Every language is read whatever the window's is, so these are not in the catalogue.
"""

#: Headings that may mean the module, or the instrument that is wired to it.
DEVICE = "device, device name, 设备, 设备名称, gerät"
#: The tag's heading in a PLC's tag table. Elsewhere it is the tag's only if no other column is.
NAME = "name, 名称"
DATA_TYPE = "data type, 数据类型, datentyp"
#: Headings of what holds modules, such as a station. With a slot, the slot names the module.
STATION = """station, station name, node, node name, drop, remote io, rio, controller, plc,
    plc name, 站名, 站点, 从站名称, 控制器, steuerung, sps"""

_RANGE = """range, eu range, eng range, engineering range, scale, scaling, span, cal range,
    calibrated range, calibration range, instrument range, measuring range, measurement range,
    process range, pv range, 量程, 量程范围, 工程量程, 测量范围, 仪表量程, messbereich, bereich,
    skalierung"""


def _ends(words: str) -> str:
    """Each of these words before and after each word for a range: `EU Min`, `Low Range`."""
    scales = f"{_RANGE}, eu, eng, engineering, scaled, cal, pv, 工程量, 工程值, mb".split(",")
    return ",".join(f"{a}{b},{b}{a}" for a in scales for b in words.split(","))


_LOW = """min, minimum, low, lo, lower, low limit, lower limit, from, zero, 下限, 低限, 最小值,
    von, anfang"""
_HIGH = """max, maximum, high, hi, upper, high limit, upper limit, to, full, 上限, 高限, 最大值,
    bis, ende"""

#: The grade of a bare Low and High, which may also be alarm limits.
LOW_HIGH_GRADE = 2

HEADINGS = {
    "module": f"""module, 模块, module name, io module, rio module, remote io module, module tag,
        module id, module no, module number, card, card name, card no, io card, 模块名称, 模块名,
        io模块, 模块位号, 模块编号, 模块号, 卡件, 卡件名称, 卡件号, modul, modulname, baugruppe,
        karte; {DEVICE}, {STATION}""",
    "address": """ip address, ip, ip addr, module ip, module ip address, host, host name, ip地址,
        模块ip, ip adresse; module address, 模块地址, address, 地址, 通讯地址, adresse""",
    "port": "tcp port, ip port, modbus port; port, port no, 端口, 端口号",
    "unit_id": """unit id, slave id, slave address, modbus id, modbus unit, modbus unit id,
        server id, 单元号, 单元id, 从站地址, 从站号, 从机地址, slave adresse; slave, modbus slave,
        station no, station address, device id, node id, 站号, 站地址, 设备地址, 模块地址, unit""",
    "rack": "rack, rack no, rack number, chassis, 机架, 机架号, baugruppenträger",
    "slot": "slot, slot no, slot number, card slot, 槽, 槽位, 槽号, 槽位号, 插槽, steckplatz",
    "channel": """channel, 通道, channel name, channel no, channel number, io channel,
        module channel, chan, ch, ch no, 通道号, 通道名称, 通道编号, 通道位号, 通道地址, kanal,
        kanal nr, kanalnummer; point, point no, pt, io point, 点号, 点位, terminal, 端子, 端子号,
        klemme, io, io address, address, 地址, adresse""",
    "type": """io type, type, io, channel type, point type, signal type, io类型, 类型, 通道类型,
        信号类型, 点类型, typ, ea typ, ea, signalart, signaltyp, art; signal, module type,
        card type, 模块类型, 卡件类型, modultyp""",
    "plc_address": """plc address, plc addr, io address, logical address, plc地址, plc绝对地址,
        io地址, 逻辑地址, logische adresse, sps adresse, ea adresse, operand;
        address, addr, 地址, adresse""",
    "model": """module model, card model, io model, 模块型号, 卡件型号; model, model no,
        model number, part no, part number, catalog no, catalog number, 型号, modell;
        module type, card type, 模块类型, modultyp""",
    "tag": """tag, 位号, tag name, tag no, tag number, tag id, instrument tag, instrument tag no,
        signal tag, field tag, device tag, loop tag, io tag, 仪表位号, 信号位号, 设备位号, 工位号,
        标签, 点名, bmk, betriebsmittelkennzeichen, kennzeichen, messstelle, msr stelle, kks, akz;
        plc tag, point name, symbol, variable, variable name, 变量名, 变量名称, 符号, symbolname""",
    "description": """description, 描述, desc, tag description, signal description,
        point description, service, service description, signal name, comment, 信号描述, 位号描述,
        变量描述, 点描述, 测点名称, 说明, 信号名称, 用途, beschreibung, bezeichnung, benennung;
        function, purpose, 功能, 名称, 注释, funktion, funktionstext, kommentar""",
    "range": f"{_RANGE}, 范围, range units",
    "min": f"""{_ends(_LOW)}, lrv, lower range value, mba; min, minimum, min value, 最小值;
        low, lo, low limit, lower limit, 下限, 低限""",
    "max": f"""{_ends(_HIGH)}, urv, upper range value, mbe; max, maximum, max value, 最大值;
        high, hi, high limit, upper limit, 上限, 高限""",
    "unit": """engineering unit, engineering units, eng unit, eng units, eu unit, eu units, egu,
        uom, unit of measure, range unit, range units, 工程单位, 量程单位, maßeinheit;
        单位, einheit, units, unit, eu""",
    "signal": """signal, signal type, signal range, signal level, electrical signal, io signal,
        output signal, input signal, 信号, 信号类型, 信号制式, 信号范围, 信号形式, 输出信号,
        输入信号, signalart, signaltyp, signalbereich, signalpegel, ausgangssignal""",
    "contact": """contact, contact type, no nc, nc no, contact no nc, normally, 触点, 触点类型,
        触点形式, 接点, 接点类型, 接点形式, 常开常闭, kontakt, kontaktart, kontakttyp,
        schließer öffner, öffner schließer; normal state, contact state, 常态, 触点状态""",
    "loop": """loop, loop no, loop number, loop id, loop name, loop tag, 回路, 回路号, 回路编号,
        回路名称, 回路位号, messkreis, messkreis nr, regelkreis, msr kreis, kreis, loop nr""",
    "position": """limit switch, limit switch position, limit position, end position, position,
        限位开关, 限位, 限位位置, endlage, endschalter""",
    "tolerance": """tolerance, loop tolerance, allowed error, permissible error, max error, 允差,
        允许误差, 允许偏差, 容差, toleranz, zulässige abweichung, fehlergrenze; accuracy,
        loop accuracy, accuracy class, 精度, 精度等级, 准确度, 准确度等级, genauigkeit""",
    "junction_box": """junction box, junction box no, junction box number, junction box tag, jb,
        jb no, jb number, jb name, jb tag, j box, 接线箱, 接线箱号, 接线箱编号, 接线箱位号, 接线盒,
        接线盒号, 接线盒编号, klemmenkasten, klemmkasten, klemmenkasten nr, verteilerkasten,
        anschlusskasten, unterverteiler""",
    "terminal": """jb terminal, jb terminals, jb terminal no, junction box terminal, field terminal,
        接线箱端子, 接线箱端子号; terminal, terminals, terminal no, terminal number, term, term no,
        端子, 端子号, 端子编号, 接线端子, klemme, klemmen, klemme nr, klemmen nr, klemmennummer""",
    "cable": """cable, cable no, cable number, cable id, cable tag, cable name, 电缆, 电缆号,
        电缆编号, 电缆位号, 线缆, 线缆编号, kabel, kabel nr, kabelnummer, kabelbezeichnung""",
    "spare": "spare, is spare, 备用, 是否备用, reserve",
    "area": """area, plant area, 区域, anlage; cabinet, panel, enclosure, location, 机柜, 柜号,
        安装位置, schrank, schaltschrank, einbauort""",
}


def headings_of_grade(role: str, grade: int) -> str:
    """A role's headings of one grade. The best grade is 0."""
    return HEADINGS[role].split(";")[grade]


_OF_A_RANGE = r"(?=.*(\b(ranges?|scale[ds]?|span|eu|eng\w*)\b|量程|bereich))"
_NAME_OR_NUMBER = r"( (no|nr|num|number|name|id|ref))?$"

#: For headings that are none of those above.
MENTIONS = {
    "module": rf"\b(module|modul|card|rio){_NAME_OR_NUMBER}|模块$",
    "address": r"\bip\b|ip地址",
    "unit_id": r"\bslave\b|\b(modbus|mb) (id|unit|node)\b|站号|从站",
    "rack": rf"\brack{_NAME_OR_NUMBER}",
    "slot": rf"\bslot{_NAME_OR_NUMBER}",
    "channel": rf"\b(channel|chan|ch|kanal){_NAME_OR_NUMBER}|通道号?$",
    "type": r"\btype?\b|类型",
    "model": r"\b(module|card|rio|io)\b.*\b(model|type)\b",
    "tag": rf"^(?!.*(cable|wire|panel|box|old|电缆)).*(\btag{_NAME_OR_NUMBER}|位号$)",
    "description": r"descr|\bservice\b|描述|beschreib",
    "range": r"\branges?\b|量程|messbereich",
    "min": rf"^{_OF_A_RANGE}.*(\b(min|minimum|lo|low|lower|von)\b|[下低]限)",
    "max": rf"^{_OF_A_RANGE}.*(\b(max|maximum|hi|high|upper|bis)\b|[上高]限)",
    "unit": rf"^{_OF_A_RANGE}.*\b(eu|units?)$|\buom\b",
}
