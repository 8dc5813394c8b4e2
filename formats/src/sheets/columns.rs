//! The kinds of table, their columns, and the headers under which people and ERP systems keep them.
//!
//! Headers are listed folded: lower case, with no spaces, punctuation or units.

/// What a column's cells hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Holds {
    Text,
    Name(Named),
    /// Several names, parted by `|`.
    Names(Named),
    Number,
    Money,
    /// Money for time.
    Rate,
    Duration,
    Date,
    TimeOfDay,
    Weekdays,
    Flag,
}

/// What a name stands for. Spellings are compared within each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Named {
    Job,
    Product,
    Family,
    Cell,
    Machine,
    Process,
}

#[derive(Debug)]
pub(super) struct Column {
    /// Its name for `--column`, and its field in the document.
    pub key: &'static str,
    pub holds: Holds,
    pub headers: &'static str,
    /// Headers that count only if none of the others is there.
    pub vaguer: &'static str,
}

#[derive(Debug)]
pub(super) struct Kind {
    pub name: &'static str,
    /// The names of sheets and files that hold it.
    pub titles: &'static str,
    pub columns: &'static [&'static Column],
    /// It needs one column from each of these.
    pub needs: &'static [&'static [&'static Column]],
    /// Under another title it also needs one of these, lest a summary or a note be taken for it.
    pub tells: &'static [&'static Column],
}

macro_rules! columns {
    ($($name:ident $key:literal $holds:expr, $headers:literal, $vaguer:literal;)*) => {$(
        pub(super) static $name: Column = Column { key: $key, holds: $holds, headers: $headers, vaguer: $vaguer };
    )*};
}

use Holds::{Date, Duration, Flag, Money, Name, Names, Number, Rate, Text, TimeOfDay, Weekdays};

columns! {
    JOB "job" Name(Named::Job),
        "job jobid jobno jobnumber workorder workorderid workorderno workordernumber wo wono wonumber \
         productionorder prodorderno manufacturingorder mo shoporder 工单 工单号 工单编号 生产订单 生产订单号 \
         生产单号 作业 作业号 fertigungsauftrag",
        "order orderid orderno ordernumber ordernr salesorder id jobname reference 订单 订单号 订单编号 单号 任务 \
         任务号 工件 工件号 auftrag auftragsnummer auftragsnr";
    POSITION "line" Text, "line lineno linenumber lineid orderline position pos 行号 订单行", "";
    PRODUCT "product" Name(Named::Product),
        "product productid productcode productno itemcode itemno itemnumber itemtomanufacture sku 产品 产品编号 \
         产品编码 产品代码 物料编码 物料号 料号 artikel artikelnummer",
        "item article partno partnumber part material productname itemname 物料 产品名称 品名";
    STEP "step" Text,
        "step stepno stepnumber sequence sequenceid sequenceno seq seqno opno opseq operationno operationnumber \
         operationsequence 工序号 工序序号 工序编号 工序顺序 顺序 步骤 工步 schritt",
        "";
    OPERATION "operation" Text, "operation op 工序 arbeitsgang vorgang", "";
    NAME "name" Text, "operationname operationdescription stepname opname 工序名称 工序描述", "";
    WORKPLACE "machine" Names(Named::Process),
        "machine machines machineid machineno machinecode workstation 设备 机器 机台 机床 设备编号 工位 工作站 \
         maschine",
        "workcentre workcenter workcentreno workcenterno workctr resource process processes equipment station \
         machinename workstationtype 工作中心 资源 工艺 设备名称 加工设备 arbeitsplatz";
    PER_PIECE "time_per_piece" Duration,
        "perpiece timeperpiece perunit timeperunit perpc timepiece piece pc unit perpart timeperpart peritem each \
         cycletime unittime piecetime runtimeperpiece runtimeperunit runperpiece durationperpiece \
         processingtimeperpiece workperpiece 单件工时 单件时间 单件 每件 件 每件时间 每件工时 单件加工时间 单位工时 \
         节拍 stückzeit prostück zeitprostück",
        "time duration runtime run work processingtime processtime operationtime machinetime standardtime 工时 时间 \
         时长 加工时间 加工时长 标准工时 工序时间 dauer zeit bearbeitungszeit";
    TOTAL "total_time" Duration,
        "totaltime total totalduration lottime timeperlot perlot batchtime 总工时 总时间 总时长",
        "";
    FIXED "fixed" Duration, "fixed fixedtime setuptime setup 固定时间 固定工时 准备时间 准备工时 rüstzeit", "";
    WAIT "wait" Duration, "wait waittime waitingtime waitafter dryingtime coolingtime 等待 等待时间 liegezeit", "";
    PAUSABLE "pausable" Flag, "pausable maypause canpause interruptible 可暂停 可中断", "";
    QUANTITY "quantity" Number,
        "quantity qty qtytomanufacture quantitytomanufacture quantitytoproduce qtytoproduce orderqty orderquantity \
         数量 订单数量 生产数量 计划数量 工单数量 menge stückzahl",
        "pieces pcs units lotsize batchsize plannedquantity plannedqty 件数 批量 anzahl";
    FAMILY "family" Name(Named::Family),
        "family setupfamily productfamily setupgroup 产品族 系列 换型组 rüstgruppe",
        "colour color 颜色 farbe";
    RELEASE "release" Date,
        "release releasedate releasetime earlieststart earlieststartdate notbefore availablefrom 下达日期 释放时间 \
         最早开始 最早开始时间 最早开工",
        "readydate materialdate arrival arrivaldate 到达时间";
    EARLIEST "earliest" Date, "earliest earliestdelivery 最早交货 最早交期", "";
    DUE "due" Date,
        "due duedate dueby dueon dueat duedatetime datedue deadline 交期 交货日 交货期 交货日期 交付日期 截止日期 \
         截止时间 到期日 liefertermin fällig",
        "deliverydate expecteddeliverydate expecteddelivery delivery requireddate requiredby requesteddate needby \
         needdate needbydate promiseddate promisedate shipdate 交货时间 交付时间 需求日期 预计交货日期 要求完成日期 \
         完工日期 termin lieferdatum";
    DUE_TIME "due_time" TimeOfDay, "duetime", "";
    WEIGHT "weight" Number, "weight lateweight tardinessweight priorityweight 权重 gewichtung", "";
    EARLY_WEIGHT "early_weight" Number, "earlyweight earlinessweight 提前权重", "";
    AFTER "after" Names(Named::Job), "after afterjobs predecessor predecessors dependson 前置工单 前置 紧前工单", "";
    URGENT "urgent" Flag, "urgent rush 紧急 加急 急单 eilig", "";
    MAX_PRICE "max_price" Money, "maxprice maximumprice 最高价格 限价", "";
    MAX_LOT "max_lot" Number, "maxlot maxlotsize maximumlotsize largestlot 最大批量", "lotsize batchsize 批量";
    ASSEMBLY "product" Name(Named::Product), "product assembly parent parentitem 产品 父件 成品", "item itemcode";
    PART "part" Name(Named::Product), "part component componentitem child childitem 零件 子件 部件", "";
    PER_ASSEMBLY "quantity" Number, "quantity qty quantityper qtyper quantityperpiece 数量 用量", "";
    CELL "cell" Name(Named::Cell), "cell cellid plant site factory 单元 工厂 werk", "shop 车间";
    MACHINE "machine" Name(Named::Machine),
        "machine machineid machineno machinecode workstation 设备 机器 机台 机床 设备编号 工位 工作站 maschine",
        "resource equipment machinename id name 资源 设备名称 arbeitsplatz";
    MACHINES_MEANT "machine" Names(Named::Machine),
        "machine machines machineid workstation 设备 机器 机台 机床 设备编号 工位 工作站 maschine",
        "resource equipment machinename workcentre workcenter 资源 工作中心 设备名称 arbeitsplatz";
    PROCESSES "process" Names(Named::Process),
        "process processes capability capabilities 工艺 工序",
        "workcentre workcenter workstationtype operation operations 工作中心";
    SPEED "speed" Number, "speed speedfactor 速度 速度系数", "";
    RATE "rate" Rate, "rate machinerate costrate 费率 单价 stundensatz", "cost 成本 费用";
    OVERTIME_RATE "overtime_rate" Rate, "overtimerate overtimecost otrate 加班费率 加班单价 加班成本", "";
    TIME_ZONE "time_zone" Text, "timezone zone 时区 zeitzone", "";
    DELIVERY_TIME "delivery_time" Duration, "deliverytime delivery transporttime shippingtime 运输时间 配送时间", "";
    DELIVERY_COST "delivery_cost" Money, "deliverycost transportcost shippingcost 运费 运输成本", "";
    MARGIN "margin" Number, "margin markup 利润率 加价率", "";
    DAYS "days" Weekdays, "days day weekdays weekday dayofweek workingdays 星期 工作日 tage wochentage", "";
    OPENS "from" TimeOfDay, "from start starttime begin opens fromtime 开始 开始时间 上班时间 von beginn", "";
    CLOSES "to" TimeOfDay, "to end endtime until closes totime 结束 结束时间 下班时间 bis ende", "";
    OVERTIME "overtime" Flag, "overtime isovertime 加班 是否加班 überstunden", "";
    FIRST_DAY "from" Date,
        "from fromdate start startdate firstday 开始 开始日期 开始时间 von",
        "date day holidaydate 日期 datum";
    LAST_DAY "to" Date, "to todate end enddate until lastday 结束 结束日期 结束时间 bis", "";
    FROM_FAMILY "from" Name(Named::Family), "from fromfamily fromcolour fromcolor 从 原产品族 换型前 von", "";
    TO_FAMILY "to" Name(Named::Family), "to tofamily tocolour tocolor 到 新产品族 换型后 nach", "";
    CHANGE_TIME "time" Duration,
        "setuptime setup changeover changeovertime 换型时间 准备时间 rüstzeit",
        "time duration 时间 时长";
    SETTING "setting" Text, "setting key parameter 设置 参数", "name";
    VALUE "value" Text, "value 值", "";
}

pub(super) static OPERATIONS: Kind = Kind {
    name: "operations",
    titles: "operations jobs joblist workorders orders routings routing 工序 工单 订单 工艺路线",
    columns: &[
        &JOB,
        &STEP,
        &OPERATION,
        &NAME,
        &WORKPLACE,
        &PER_PIECE,
        &TOTAL,
        &FIXED,
        &WAIT,
        &PAUSABLE,
        &QUANTITY,
        &FAMILY,
        &RELEASE,
        &EARLIEST,
        &DUE,
        &DUE_TIME,
        &WEIGHT,
        &EARLY_WEIGHT,
        &AFTER,
        &URGENT,
        &MAX_PRICE,
    ],
    needs: &[&[&JOB], &[&WORKPLACE, &OPERATION], &[&PER_PIECE, &TOTAL]],
    tells: &[&JOB],
};
pub(super) static ROUTINGS: Kind = Kind {
    name: "routings",
    titles: "routings routing routes operations catalogue catalog 工艺路线 工艺 工序",
    columns: &[
        &PRODUCT, &STEP, &OPERATION, &NAME, &WORKPLACE, &PER_PIECE, &TOTAL, &FIXED, &WAIT, &PAUSABLE, &FAMILY, &MAX_LOT,
    ],
    needs: &[&[&PRODUCT], &[&WORKPLACE, &OPERATION], &[&PER_PIECE, &TOTAL]],
    tells: &[&PRODUCT],
};
pub(super) static ORDERS: Kind = Kind {
    name: "orders",
    titles: "orders order lines orderlines salesorders jobs workorders 订单 工单",
    columns: &[
        &JOB,
        &POSITION,
        &PRODUCT,
        &QUANTITY,
        &FAMILY,
        &RELEASE,
        &EARLIEST,
        &DUE,
        &DUE_TIME,
        &WEIGHT,
        &EARLY_WEIGHT,
        &AFTER,
        &URGENT,
        &MAX_PRICE,
    ],
    needs: &[&[&PRODUCT, &JOB], &[&QUANTITY, &DUE]],
    tells: &[&DUE],
};
pub(super) static PRODUCTS: Kind = Kind {
    name: "products",
    titles: "products items catalogue catalog 产品 物料",
    columns: &[&PRODUCT, &FAMILY, &MAX_LOT],
    needs: &[&[&PRODUCT]],
    tells: &[&MAX_LOT],
};
pub(super) static PARTS: Kind = Kind {
    name: "parts",
    titles: "parts bom boms billofmaterials components assemblies 物料清单 零件",
    columns: &[&ASSEMBLY, &PART, &PER_ASSEMBLY],
    needs: &[&[&ASSEMBLY], &[&PART]],
    tells: &[&PART],
};
pub(super) static MACHINES: Kind = Kind {
    name: "machines",
    titles: "machines workstations workcentres workcenters resources equipment 设备 机器 工作中心",
    columns: &[&CELL, &MACHINE, &PROCESSES, &SPEED, &RATE, &OVERTIME_RATE],
    needs: &[&[&MACHINE, &PROCESSES]],
    tells: &[&SPEED, &OVERTIME_RATE],
};
pub(super) static CELLS: Kind = Kind {
    name: "cells",
    titles: "cells plants sites factories 单元 工厂",
    columns: &[&CELL, &TIME_ZONE, &DELIVERY_TIME, &DELIVERY_COST, &MARGIN],
    needs: &[&[&CELL]],
    tells: &[&TIME_ZONE, &DELIVERY_COST],
};
pub(super) static SHIFTS: Kind = Kind {
    name: "shifts",
    titles: "shifts workinghours openinghours 班次 班制 工作时间",
    columns: &[&CELL, &MACHINES_MEANT, &DAYS, &OPENS, &CLOSES, &OVERTIME],
    needs: &[&[&DAYS], &[&OPENS], &[&CLOSES]],
    tells: &[&DAYS],
};
pub(super) static CLOSED: Kind = Kind {
    name: "closed days",
    titles: "closed closeddays closures holidays holidaylist downtime 停工 停工日 假期 节假日 休息日",
    columns: &[&CELL, &MACHINES_MEANT, &FIRST_DAY, &LAST_DAY],
    needs: &[&[&FIRST_DAY]],
    tells: &[],
};
pub(super) static SETUPS: Kind = Kind {
    name: "set-ups",
    titles: "setups setup setuptimes changeovers 换型 换型时间",
    columns: &[&CELL, &MACHINES_MEANT, &FROM_FAMILY, &TO_FAMILY, &CHANGE_TIME],
    needs: &[&[&MACHINES_MEANT], &[&FROM_FAMILY], &[&TO_FAMILY], &[&CHANGE_TIME]],
    tells: &[&CHANGE_TIME],
};
pub(super) static SETTINGS: Kind = Kind {
    name: "settings",
    titles: "settings 设置",
    columns: &[&SETTING, &VALUE],
    needs: &[&[&SETTING], &[&VALUE]],
    tells: &[],
};

/// In the order in which a table is tried.
pub(super) static KINDS: [&Kind; 11] =
    [&OPERATIONS, &ROUTINGS, &ORDERS, &PARTS, &PRODUCTS, &SHIFTS, &SETUPS, &MACHINES, &CELLS, &CLOSED, &SETTINGS];

impl Column {
    /// Columns of different tables may share a key, so they are told apart by where they are defined.
    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Kind {
    pub fn is(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
