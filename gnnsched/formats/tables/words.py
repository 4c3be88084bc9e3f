"""The words that people put over columns and on sheets, in the languages of most factories.

Words are written without spaces. Case and accents do not matter.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping

_PLAIN_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d", "ß": "ss"})


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", "".join(letters)).translate(_PLAIN_LETTERS)


def pattern(source: str) -> re.Pattern[str]:
    """For searching a header's text, which has single spaces between its words."""
    return re.compile(unaccented(source))


class Words:
    """What a field is called. Of two columns, the one with the earlier word wins.

    Where no word matches, the patterns are tried in turn. One counts only if a single column fits it.
    """

    def __init__(self, words: Iterable[str], *patterns: re.Pattern[str]) -> None:
        self.rank = {word: at for at, word in enumerate(dict.fromkeys(words))}
        self.patterns = patterns

    def __contains__(self, word: str) -> bool:
        return word in self.rank


Vocabulary = Mapping[str, Words]


def spelled(text: str, *suffixes: str) -> tuple[str, ...]:
    return tuple(word + suffix for word in unaccented(text).split() for suffix in ("", *suffixes))


_AFTER = spelled(
    "id name no nr num number code nummer snummer snr 号 编号 名称 名 番号 번호 명 kodu adi numarasi"
)
_BEFORE = spelled(
    "n no nde numerode nr id numero nd ndo nda code codigo codice cod numer cislo номер код kode"
)


def labels(text: str) -> tuple[str, ...]:
    """Words for a name or a number, also as in `Order no.`, `Auftragsnummer` and `N° de commande`."""
    return spelled(text, *_AFTER) + tuple(before + word for word in spelled(text) for before in _BEFORE)


JOB = labels(
    "job order workorder productionorder prodorder manufacturingorder shoporder wo mo auftrag "
    "fertigungsauftrag commande ordre ordredefabrication of orden pedido ordine commessa batch lot "
    "produktionsauftrag ordendeproduccion ordendetrabajo ordendefabricacion trabajo ordinediproduzione "
    "lavoro ordem ordemdeproducao encomenda lote lotto opdracht werkorder productieorder zlecenie zlecenia "
    "zamówienie zakázka zakázky arbetsorder tillverkningsorder sipariş işemri iş заказ заказа pesanan "
    "pekerjaan 订单 工单 生产订单 作业 工件 訂單 工單 ジョブ オーダー 注文 受注 製番 주문 오더 작업지시"
)
SALES_ORDER = labels("salesorder customerorder so kundenauftrag bestellung project projekt") + spelled(
    "jobs orders"
)
_PARTS = labels("part item product teil artikel produit article")
_PRODUCT = _PARTS + labels(
    "material sku recipe producttype jobtype produkt erzeugnis arbeitsplan modell "
    "référence pièce gamme producto artículo pieza referencia prodotto articolo produto artigo peça "
    "onderdeel wyrób wyrobu produktu výrobek díl ürün parça изделие изделия продукт артикул деталь produk "
    "产品 物料 零件 產品 料號 製品 品目 品番 品名 部品 제품 품목 품번"
)
# These may be stages too, so they never make a column the jobs' names.
PRODUCT = _PRODUCT + labels("model routing route")
SEQUENCE = labels(
    "sequence seq opseq operationsequence reihenfolge folge secuencia sequenza sequência volgorde kolejność "
    "pořadí sıra urutan порядок 顺序 順序 工順 순서"
) + spelled(
    "steporder operationorder processorder processsequence tasksequence taskorder 工程順 工序顺序 공정순서"
)
_STEP = (
    labels("operation step op opn")
    + SEQUENCE
    + labels(
        "routingstep arbeitsgang vorgang arbeitsschritt schritt avo etape phase operacion paso operazione "
        "fase oper processstep etapa passo operação bewerking stap operacja operacji krok operace steg "
        "operasyon adım işlem операция операции шаг operasi langkah 工序 步骤 工程 ステップ 공정 단계"
    )
)
TASK = labels(
    "task activity aufgabe tätigkeit tâche activité tarea actividad attività compito tarefa atividade taak "
    "activiteit zadanie czynność úkol činnost uppgift görev задача tugas 任务 タスク 作業 작업"
)
_MACHINE = labels(
    "machine workcentre workcenter resource workstation station equipment "
    "maschine arbeitsplatz anlage ressource poste postedetravail postedecharge maquina macchina "
    "workctr arbeitsstation centredetravail centredecharge centrodetrabajo puestodetrabajo puesto estación "
    "recurso centrodilavoro postazione risorsa centrodetrabalho postodetrabalho posto werkplek werkstation "
    "maszyna stanowisko stroj pracoviště maskin makine makina tezgah işmerkezi станок машина оборудование "
    "рабочийцентр mesin gép kone 机器 设备 机床 机台 工作中心 機器 機台 機械 設備 マシン 설비 기계"
)
MACHINE_LIST = spelled(
    "machines eligiblemachines allowedmachines possiblemachines candidatemachines availablemachines "
    "compatiblemachines capablemachines machineoptions machinelist workcentres workcenters workstations "
    "maschinen möglichemaschinen arbeitsplätze machinespossibles postes máquinas macchine maszyny станки "
    "可选机器 可选设备 可用设备"
)
DURATION = spelled(
    "duration processingtime processtime proctime runtime operationtime optime machiningtime "
    "operationduration processingduration taskduration worktime timerequired estimatedtime esttime "
    "plannedtime standardtime stdtime dauer bearbeitungszeit bearbeitungsdauer laufzeit duree "
    "tempsoperatoire tempsdetraitement duracion durata dur time zeit temps tiempo tempo cycletime "
    "processing minutes mins min hours hrs seconds days minuten stunden heures duração duur tijd "
    "bewerkingstijd czas czastrwania doba trvání čas tid varaktighet süre işlemsüresi длительность "
    "продолжительность время durasi waktu horas minutos ore minuti 加工时间 工时 时间 时长 加工時間 "
    "作業時間 処理時間 所要時間 時間 工數 工数 가공시간 작업시간 소요시간 시간"
)
_CYCLE = spelled(
    "cycletime cycle zykluszeit taktzeit tempsdecycle tiempodeciclo tiempociclo tempociclo tempodiciclo "
    "tempodeciclo cyclustijd czascyklu cykeltid çevrimsüresi времяцикла 节拍 サイクルタイム 사이클타임"
)
_PIECE_TIME = spelled(
    "piecetime unittime unitruntime unitprocessingtime stückzeit einzelzeit te stuktijd stukstijd tj "
    "stycktid birimsüre штучноевремя тшт 单件工时 单件时间 单位工时 单件加工时间 單件工時 単位時間 "
    "個当たり時間 개당시간 단위시간"
)
_SETUP = spelled(
    "setup changeover preparation prep makeready", "time", "duration", "hours", "hrs", "minutes"
) + spelled(
    "fixedtime rüstzeit rüsten rüstdauer tr tempsderéglage réglage tempsdepréparation tiempodepreparación "
    "preparación attrezzaggio tempodiattrezzaggio preparação insteltijd omsteltijd przezbrojenie tpz "
    "seřízení ställtid hazırlık hazırlıksüresi наладка времяналадки тпз 准备时间 换型时间 準備時間 "
    "段取り時間 段取時間 준비시간"
)
_QUANTITY = spelled(
    "quantity qty orderquantity orderqty pieces pcs units noofpieces numberofpieces numberofparts "
    "noofparts numberofunits menge auftragsmenge stückzahl stück stk anzahl quantité qté nombredepièces "
    "pièces cantidad unidades piezas quantità qtà pezzi quantidade qtd qtde peças aantal hoeveelheid stuks "
    "ilość sztuk množství počet antal kvantitet miktar adet количество колво jumlah 数量 數量 個数 件数 "
    "批量 수량 lotsize batchsize losgröße demand count amount"
)

_TIME = (
    r"\b(?:time|times|duration|hours?|hrs|minutes?|mins?|sec|secs|seconds?|h|s|std|sek|temps|durée|tiempo"
    r"|duración|tempo|durata|duração|czas|čas|doba|süre\w*|время|waktu)\b|zeit|dauer|tijd|tid\b|时间|工时"
    r"|時間|工時|시간"
)
_SET_UP = (
    r"\bset ?up|\bchange ?over|\bprepara|\bprep\b|rüst|\bréglage|\battrezz|\bpiazzam|\b(?:in|om)stel"
    r"|\bprzezbr|\bprzygotow|\bseříz|\bpříprav|\bställ|\bhazırlık|\bayar\b|наладк|подготов|准备|换型|换模"
    r"|準備|段取|준비|셋업"
)
_NO_LENGTH = (
    r"cost|price|rate|kost|preis|coût|prix|group|gruppe|famil|code|type|class|matrix|key|\bid\b|\bno\b|\bnr\b"
    r"|seed|date|datum|start|\bend\b|finish|beginn|\bende\b|début|\bfin\b|inici|\bunit\b|uom|einheit|[€$£%]"
)
_NO_WORK = (
    r"lead|queue|wait|move|transp|travel|idle|down|slack|flow|\bdue|release|arriv|ready|deliver|complet"
    r"|cool|\bcur[ei]|actual|stamp|creat|warte|liege|durchlauf|liefer|attente|espera|attesa|entrega|开始"
    r"|结束|開始|終了"
)
SETUP_LIKE = pattern(rf"^(?!.*(?:{_NO_LENGTH}|perpiece|abrüst|\bincl|\binkl|total))(?=.*(?:{_SET_UP}))")
TOTAL_LIKE = pattern(r"total|gesamt|\bincl|\binkl|总|合計")
_DURATION_LIKE = rf"^(?!.*(?:{_NO_LENGTH}|{_NO_WORK}|{_SET_UP}|perpiece))(?=.*(?:{_TIME}))"
_PIECE_TIME_LIKE = (
    rf"^(?!.*(?:cost|price|kost|preis|[€$£%]|{_NO_WORK}|{_SET_UP}))"
    rf"(?=.*(?:perpiece|\bpiece\b|\bpc\b|stück(?!zahl)|^unit (?!of)))(?=.*(?:{_TIME}|\brun\b))"
)
CYCLE_LIKE = pattern(r"\bcycle|zyklus|\btakt|\bciclo|cyclus|\bcykl|cykel|çevrim|цикл|节拍|サイクル|사이클")
_ON_MACHINE = r"(?=.*(?:ma(?:s?ch|qu|cch)in|\brun|process|bearbeit))"
_QUANTITY_LIKE = pattern(
    r"^(?!.*(?:scrap|done|complet|good|reject|base|\bmin|\bmax|stock|hand|transfer|\bper|unit\b|uom|basis"
    r"|ausschuss|gut|einheit|rück))(?=.*(?:\bq(?:uantit|ty|té|td|tà|uantid)|\bcantidad|menge\b|\bilość"
    r"|\baantal|数量|수량))"
)
_DUE_LIKE = pattern(
    r"^(?!.*(?:start|releas|qty|quantit|menge|\bno\b|\bnr\b|address|adress|week|woche|past|days|material"
    r"|parts|operator|(?:time|hours|minutes) (?:need|requ)))(?=.*(?:\bdue\b|\bdeadline|\bpromise"
    r"|\bneed(?:ed)? (?:on|by|at|date)|\b(?:requ(?:ired|ested)|wanted|deliver|ship|finish|complete"
    r"|done) (?:on|by|before)\b|\b(?:requ\w+|target|delivery|ship\w*|commit\w*|dispatch) (?:\w+ )?date"
    r"|(?<!start)termin\b|frist\b|\bfällig|\b(?:date|fecha|data|prazo|plazo) .*(?:livraison|limite|entrega"
    r"|consegna|souhait|promis|compromiso|requerid)|\blatest (?:end|finish|compl)|\bfertig bis"
    r"|\bbenötigt (?:am|bis)|date de besoin|échéance|vencim|scadenz|\bсрок|交期|交货|交貨|截止|納期|납기))"
)
_RELEASE_LIKE = pattern(
    r"\bearliest (?:start|begin)|\breleased? (?:on|date|day)|\bfrüheste.* (?:start|beginn)|au plus tôt"
)
PLAIN_WEIGHT = spelled("weight jobweight importance gewicht poids 权重 重み 가중치")

_JOB_FIELDS = {
    "release": Words(
        spelled("release released earlieststart ready available arrival", "date", "time", "at")
        + spelled(
            "availablefrom notbefore freigabe freigabedatum fruhesterstart verfügbarab disponibilite "
            "datededisponibilite lancement datedelancement fechadeliberación liberación disponibledesde "
            "datadirilascio rilascio liberação datadeliberação vrijgavedatum 释放时间 到达时间 投入日 "
            "着手可能日"
        ),
        _RELEASE_LIKE,
    ),
    "due": Words(
        spelled("due deadline delivery promised required", "date", "by", "time", "at")
        + spelled(
            "needdate needby shipdate shipby finishby liefertermin lieferdatum termin endtermin fallig "
            "falligkeit falligkeitsdatum echeance datedecheance datelimite datedelivraison livraison delai "
            "fechadeentrega scadenza needed wanted entrega plazo prazo consegna leverdatum levertijd "
            "uiterstedatum terminrealizacji termindostawy termíndodání leveransdatum leveringsdato "
            "teslimtarihi teslim tenggat jatuhtempo"
        ),
        _DUE_LIKE,
    ),
    "weight": Words(
        spelled(
            "weight priority prio importance jobweight jobpriority orderpriority priorityweight prioritat "
            "gewicht priorite poids prioridad priorita prioritylevel priorityclass urgency dringlichkeit "
            "urgence urgencia prioridade prioriteit priorytet prioritet öncelik приоритет prioritas 优先级 "
            "優先級 优先度 優先度 優先順位 우선순위 权重 重み 가중치"
        )
    ),
    "family": Words(
        labels(
            "family jobfamily productfamily partfamily setupfamily setupgroup productgroup "
            "familie produktfamilie rustfamilie rustgruppe famille familia famiglia rodzina 产品族"
        )
    ),
    "quantity": Words(_QUANTITY, _QUANTITY_LIKE),
}
# These can only mean other jobs. The rest may also mean a job's own steps, or its materials.
SURELY_AFTER = spelled(
    "after afterjobs partsneeded neededparts needsparts partsrequired requiredparts requiresparts waitsfor "
    "benötigteteile piècesrequises piècesnécessaires piezasnecesarias"
)
_AFTER_JOBS = Words(
    SURELY_AFTER
    + spelled("predecessor component subassembly prerequisite", "s")
    + spelled(
        "parts dependson dependencies requires madefrom subassemblies vorgänger teile komponenten nach après "
        "prédécesseurs composants predecesores componentes despuésde predecessori componenti 前置 先行"
    )
)
SURELY_NEEDS = spelled("needs resourcesneeded neededresources requiredresources resourcesrequired")
OPERATORS = SURELY_NEEDS + spelled(
    "operator operators operatorname operatorneeded operatorsneeded operatorrequired worker workers "
    "bediener werker mitarbeiter opérateur opérateurs operario operarios operador operatore pracownik "
    "оператор 操作员 作業者 작업자"
)
# Without a sheet that lists them, these are more likely remarks than limits.
TOOLS = spelled("tool fixture resource mould mold skill crew", "s") + spelled(
    "tooling staff labor labour werkzeug personal ressource ressourcen ressources outil outillage herramienta"
)
DESCRIPTION = spelled(
    "description desc name text shorttext beschreibung bezeichnung kurztext désignation libellé "
    "descripción descrizione descrição omschrijving opis popis beskrivning açıklama описание наименование "
    "描述 名称 内容 설명"
)
OPERATION_NAME = (
    tuple(
        word + suffix
        for word in spelled("operation op step task activity process vorgangs arbeitsgang")
        for suffix in spelled("name description desc text bezeichnung beschreibung")
    )
    + TASK
    + spelled("process prozess proceso processo proces процесс 工序名称 工程名 作業名 作業内容 공정명")
)
# What tells one machine of a choice from another, and says nothing about the work.
ALTERNATIVE = pattern(
    r"\balt\b|alternat|\boption|\bopci|\bopzi|\bmode\b|\bvariant|\bprefer|\bprimary|\bchoice"
)
REMARK = pattern(
    rf"{ALTERNATIVE.pattern}|\bnot[eai]|comment|coment|remar|bemerk|kommentar|hinweis|observa|opmerk|uwagi"
    r"|备注|備考|ma(?:s?ch|qu|cch)in|work ?cent|resource|station|arbeitsplatz|locat|\bplant|\bsite|\bhall"
    r"|\barea|depart|abteil|vendor|supplier|\btype|status|speed|quality|setting|class|level|rank|\btool"
    r"|werkzeug|program|operat[oe]u?r|\brow|\bline|^(?:id|no|nr|index|pos\w*)$"
)
TIME_UNIT = pattern(r"unit|uom|einheit|unidad|eenheid|jednost|birim|^(?:me|ze|um)$|单位|単位|단위")

ORDERS: Vocabulary = {
    "product": Words(PRODUCT),
    "job": Words(JOB + SALES_ORDER + labels("po") + spelled("id no nr number name")),
    **_JOB_FIELDS,
    "after": _AFTER_JOBS,
}
WIDE: Vocabulary = {
    "job": Words(JOB + _PARTS + spelled("name id") + SALES_ORDER + _PRODUCT),
    **_JOB_FIELDS,
    "after": _AFTER_JOBS,
}
LONG: Vocabulary = {
    "job": WIDE["job"],
    "machine": Words(_MACHINE + MACHINE_LIST + spelled("machinegroup wc line stage")),
    "duration": Words(DURATION + _CYCLE, pattern(_DURATION_LIKE + _ON_MACHINE), pattern(_DURATION_LIKE)),
    "operation": Words(_STEP + labels("task position pos stage")),
    **_JOB_FIELDS,
    "setup": Words(_SETUP, SETUP_LIKE),
    "piece_time": Words(_PIECE_TIME, pattern(_PIECE_TIME_LIKE + _ON_MACHINE), pattern(_PIECE_TIME_LIKE)),
    "base_quantity": Words(spelled("basequantity baseqty basismenge quantitédebase cantidadbase 基本数量")),
    "rate": Words(["piecerate"]),
    "wait": Words(
        spelled("wait waiting cure curing cooling cooldown drying dwell rest", "time", "after", "timeafter")
        + spelled(
            "wartezeit liegezeit abkühlzeit aushärtezeit trockenzeit trocknungszeit attente tempsdattente "
            "tempsdeséchage espera tiempodeespera attesa tempodiattesa tempodeespera wachttijd 等待时间 "
            "待ち時間"
        )
    ),
    "pausing": Words(spelled("pausing pausable maypause canpause interruptible unterbrechbar interrompible")),
    "after": _AFTER_JOBS,
    # Which columns these are depends on what they hold, so only `--column` gives them at once.
    **dict.fromkeys(("operation_name", "needs", "product"), Words(())),
}

_PAIR = {
    "from": Words(spelled("from source origin previous von de", "family", "machine", "product")),
    "to": Words(spelled("to target destination next nach vers", "family", "machine", "product")),
}
_PERIOD = {
    "start": Words(spelled("start from begin starts plannedstart von beginn debut", "time", "date", "at")),
    "end": Words(spelled("end to until finish ends plannedend bis ende fin", "time", "date", "at")),
}
_LENGTH = spelled("time duration minutes hours zeit dauer temps duree")
_COUNT = spelled("count copies quantity qty units numberofmachines anzahl nombre")
PLAN: Vocabulary = {
    "job": Words(JOB),
    "name": Words(["name"]),
    "operation": Words(_STEP),
    "machine": Words(_MACHINE),
    **_PERIOD,
    "exact": Words(["exact"]),
}
MACHINES: Vocabulary = {
    "machine": Words(_MACHINE + spelled("name machines")),
    "group": Words(spelled("group machinegroup pool stage gruppe groupe")),
    "count": Words(_COUNT),
    "processing_power": Words(
        spelled("processingpower power runningpower leistung puissance potencia potenza")
    ),
    "idle_power": Words(spelled("idlepower standbypower idle")),
    "blocking_power": Words(spelled("blockingpower blockedpower")),
    "steam_power": Words(spelled("steampower steam")),
    "shifts": Words(spelled("shifts shift workinghours schichten horaires")),
}
RESOURCES: Vocabulary = {
    "resource": Words(
        labels("resource") + spelled("name") + OPERATORS + TOOLS + spelled("recurso risorsa role")
    ),
    "count": Words(
        _COUNT + spelled("capacity available number headcount amount kapazität cantidad quantité")
    ),
}
SETUPS: Vocabulary = {
    **_PAIR,
    "time": Words(_LENGTH + spelled("setup changeover", "time") + spelled("rustzeit")),
    "machine": Words(_MACHINE),
}
TRANSPORT: Vocabulary = {
    **_PAIR,
    "time": Words(_LENGTH + spelled("transport travel transfer", "time", "zeit")),
    "power": Words(spelled("power transportpower leistung puissance")),
}
DOWNTIME: Vocabulary = {"machine": Words(_MACHINE), **_PERIOD}

SHEETS = {
    "shop": spelled("shop settings"),
    "machines": spelled("machine workcentre workcenter", "s") + spelled("maschinen"),
    "resources": spelled("resource operator worker tool", "s") + spelled("ressourcen ressources recursos"),
    "setups": spelled("setup changeover", "s", "times", "matrix") + spelled("rustzeiten reglages"),
    "transport": spelled("transport travel transfer", "s", "times", "matrix", "zeiten"),
    "downtime": spelled("downtime maintenance unavailable unavailability", "s") + spelled("wartung arrets"),
}
# Sheets of these names were passed over once, so they count only if they look the part.
LIKELY_MACHINE_SHEETS = spelled(
    "máquinas macchine maszyny stroje maskiner makineler станки 设备 机器 設備 機械 설비"
)
ROUTING_SHEETS = spelled("operation routing route gamme ruta roteiro", "s") + spelled(
    "arbeitsplan arbeitspläne cicli 工艺路线"
)
ORDER_SHEETS = spelled(
    "order job commande pedido workorder salesorder productionorder demand", "s"
) + spelled(
    "aufträge bestellungen órdenes ordini commesse ordens opdrachten zlecenia zamówienia siparişler заказы "
    "订单 受注 注文 주문"
)
