"""What each code page is used to write, for `code_pages.py` to judge a guess by."""

from typing import NamedTuple


class Alphabet(NamedTuple):
    """One language's letters beyond ASCII, the commonest first."""

    letters: str
    # A pattern for what the language hardly ever has, in lower case.
    never: str = ""
    # How common the language is among those of its code page.
    weight: float = 1


class Characters(NamedTuple):
    """Some of a double-byte code page's characters, and their share of its texts."""

    share: float
    # They are listed, or else are those between two codes, since standards put common ones first.
    listed: str = ""
    codes: tuple[int, int] = (0, 0)


_FRENCH_NEVER = (
    r"è(?:[aeiouyáíýk]|n[aouyáíý]|\b)|\bè|ç(?![aou])|à\B|[âî](?:[sjkdv]|\b)|û\b"
    r"|(?<![aeiou])[ëï]|ê(?![tmlvnp]|ch)"
)
_WESTERN = (
    Alphabet("üäöß", r"\bß"),
    Alphabet("éèàêâôîçûïœëù", _FRENCH_NEVER),
    Alphabet("óíáéñúü", r"ñ(?![aeiouáéíóú])"),
    Alphabet(
        "ãçáéíóêúõâôà", r"ç(?![aouãõáéíóúâô])|õ(?!e)|ã(?![oe]|s?\b)|à\B|ê(?![mnsx]|\b)|â(?![mn])"
    ),
    Alphabet("àèéùòì", r"[àèùòì]\B"),
    Alphabet("øæå", r"ø[aiouíáéý]|æ[aeiou]|[iu][æø]\b"),
    Alphabet("äöå"),
    Alphabet("ëéï", r"(?<![aeiou])[ëï]", weight=0.3),
    Alphabet("ðíáóæúöþýé", r"\bð|\Bþ|[^aeiouyáéíóúýæörgf]ð|æ[aeiou]", weight=0.02),
)
# Where French and Italian have è, which is č in Central Europe.
_NOT_C_CARON = r"(?:\b|[ft])č\b|č(?:[rlmtcvsg]|tr|vr)es?\b"
_NOT_Y_ACUTE = r"\bý|ý(?![^\W\d]?\b|ch|[mrbšžs])"
_CENTRAL = (
    Alphabet("íáéýčřěžšůúňťďó", rf"\bů|(?<![bdfmnptv])ě|{_NOT_Y_ACUTE}|{_NOT_C_CARON}"),
    Alphabet("łóąężśćńź", r"ń[aeiouyó]|\b[ąęń]|ć[aeiouy]"),
    Alphabet("áéóőöíüúű", r"ő[aeiou]"),
    Alphabet("áíýéčžúšľťóňôäďĺŕ", rf"[ŕĺ]\b|\b[ŕĺ]|{_NOT_Y_ACUTE}|{_NOT_C_CARON}"),
    Alphabet("ăţşîâ", r"\Bî|â\b|â[^nrmtiuşţ]|ă[aeo]"),
    Alphabet("čšćžđ", rf"đ(?![aeiou.])|{_NOT_C_CARON}"),
)
_TURKISH = (Alphabet("ıüşçğöİ", r"(?<![aeıioöuüİ])ğ|ı[aeiou]|[aeiou]ı"),)
_BALTIC = (
    Alphabet("ėšųžįąčūę", r"[ąę][aeiou]|ų\B"),
    Alphabet("āēīšūņļžķčģ", r"[āēīū][aeiou]"),
    Alphabet("äõüöšž"),
)
_UNSPEAKABLE = "(?!.?ств)[бвгджзклмнпрстфхцчшщ]{4}|[аеиоуыэ]{3}|[бвгджзклмнпрстфхцчшщ]й"
_RUSSIAN = Alphabet(
    "оаеинтрслкмпдвуыяйьбзгчжхшюцфэщёъ",
    rf"\b[ьыъ]|[аеиоуыэюя][ьыъ]|й[ыйэяю]|ъ(?![еёюя])|{_UNSPEAKABLE}",
)
_CYRILLIC = (
    _RUSSIAN,
    Alphabet("оаніиертвкслдмупязьбйчгцжхшюїфєщґ", rf"\bь|[аеиоуія]ь|{_UNSPEAKABLE}"),
    Alphabet("аеиотнрсвклдпмзъубгячцжйшхфщюјњљћђџ", rf"\bъ|ъ\b|ь(?!о)|{_UNSPEAKABLE}", weight=0.3),
    Alphabet("аныеірлкстцдмвяпуўозбьчйэгшхжфюё", r"\b[ьы]", weight=0.02),
)
_GREEK = (Alphabet("αοτειρνσκπημλςυίόάέγδήχωύφθώβξζψϊΐ", r"ς\B|[άέίόήύώ]\w{0,20}[άέίόήύώ]"),)
# Five Hebrew letters have another form at the end of a word, and two Arabic ones stand only there.
_HEBREW = (Alphabet("יולהמתרבשנקאפדחסםעטגכןצזףךץ", r"[ךםןףץ]\B|\w\w[כמנצ]\b"),)
_ARABIC = (Alphabet("اليمرونتبةدسعفكهقحجصشطأخزضغإىئثذءظآؤکگپچژ", r"[ةى]\B|\bة"),)
_THAI = (
    Alphabet(
        "านรอกเ่ม้งัลดีวยสิตบทปแ์คหพืไะชขจุใู็โำถผฟซึธณศษญภ๊ฮฐฉฝๆ๋ฤฏฎฑฒฆฬ",
        r"(?<![ก-ฮ])[ัิ-ู็]|[เ-ไ](?![ก-ฮ])|(?<![ก-๎])[ะาำ่-์]",
    ),
)

# Each single-byte code page, its languages, and its share of the feeds that are not in Unicode.
LATIN = {
    "cp1252": (_WESTERN, 0.6),
    "cp1250": (_CENTRAL, 0.2),
    "cp1254": (_TURKISH, 0.01),
    "cp1257": (_BALTIC, 0.015),
    "iso8859-2": (_CENTRAL, 0.01),
}
OTHER_SCRIPTS = {
    "cp1251": (_CYRILLIC, 0.15),
    "cp1253": (_GREEK, 0.04),
    "cp1255": (_HEBREW, 0.02),
    "cp1256": (_ARABIC, 0.02),
    "cp874": (_THAI, 0.002),
    "koi8-u": ((_RUSSIAN,), 0.001),
    "cp866": ((_RUSSIAN,), 0.002),
}

_KANA = Characters(0.55, "".join(map(chr, [*range(0x3041, 0x3094), *range(0x30A1, 0x30F5)])) + "ー")
# Few feeds have these, but those have little else.
_NARROW_KANA = Characters(0.4, "".join(map(chr, range(0xFF66, 0xFFA0))))
_WIDE_ASCII = Characters(0.03, "".join(map(chr, range(0xFF01, 0xFF5F))))
_PUNCTUATION = Characters(0.04, "\u3000、。，・·：（）【】「」『』《》“”‘’…～×★☆※℃")
_KANJI = Characters(
    0.12, "用品本大小入個枚色黒白赤青機器電気水型式製料無子女男日中高付組名商価格税込番号数量"
)
_SIMPLIFIED = Characters(
    0.3,
    "的一不用无有中大小子电机器水品商名称价格号码型新款男女装包色白黑红蓝家手线头盒袋个件套"
    "米油奶茶酒衣鞋高多数量国美华金三文式面车体平生动能加时标单位牌规类编在为",
)
_TRADITIONAL = Characters(
    0.3,
    "的一不用無有中大小子電機器水品商名稱價格號碼型新款男女裝包色白黑紅藍家手線頭盒袋個件套"
    "米油奶茶酒衣鞋高多數量國美華金三文式面車體平生動能加時標單位牌規類編在為入組",
)
_HANGUL = Characters(
    0.6,
    "이스기리트다지사가아자시라로드용대상수의에는을를어일서정하한고마미성전인도오우유장소"
    "품명격개세제무선프터치크비레화부신구모나보식주원코파니동남여디바카타포매입색",
)
_JAPANESE = (_KANA, _WIDE_ASCII, _PUNCTUATION, _KANJI)
# Each double-byte code page, its characters, and its share of feeds.
DOUBLE_BYTE = {
    "cp932": (
        (*_JAPANESE, _NARROW_KANA, Characters(0.24, "", (0x889F, 0x9872))),
        0.04,
    ),
    "euc_jp": (
        (*_JAPANESE, Characters(0.24, "", (0xB0A1, 0xCFD3))),
        0.005,
    ),
    "gb18030": (
        (_WIDE_ASCII, _PUNCTUATION, _SIMPLIFIED, Characters(0.62, "", (0xB0A1, 0xD7F9))),
        0.04,
    ),
    "cp950": (
        (_WIDE_ASCII, _PUNCTUATION, _TRADITIONAL, Characters(0.62, "", (0xA440, 0xC67E))),
        0.02,
    ),
    "cp949": ((_PUNCTUATION, _HANGUL, Characters(0.36, "", (0xB0A1, 0xC8FE))), 0.02),
}
