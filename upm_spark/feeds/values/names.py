"""What shops call the columns that say where, when and whether an offer can be bought.

An earlier name beats a later one.
"""

from upm_spark.feeds.content.hints import Hint
from upm_spark.feeds.values.price_names import SALE

NAMES = {
    "in_stock": (
        "in stock, is in stock, availability, stock status, availability status, available,"
        "is available, online availability, available for sale,"
        " stock availability, inventory status, is saleable,"
        "verfügbarkeit, verfügbar, lieferbar, vorrätig, auf lager, disponibilité, en stock,"
        "disponibilidad, disponible, en inventario, disponibilità, in magazzino, disponibilidade,"
        "em estoque, beschikbaarheid, op voorraad, dostępność, w magazynie, dostupnost, skladem,"
        "elérhetőség, disponibilitate, lagerstatus, saatavuus, stok durumu, stokta, διαθεσιμότητα,"
        "наличие, в наличии, наявність, в наявності, наличност, 在庫状況"
    ),
    "sold_out": "out of stock, is out of stock, sold out, is sold out, unavailable",
    "withdrawn": "discontinued, archived, is archived, deleted, is deleted, disabled, draft",
    "stock_count": (
        "stock, stock quantity, stock qty, stock level, stock count, stock amount,"
        "inventory quantity, inventory qty, inventory level, inventory, available quantity,"
        "quantity available, quantity in stock, units in stock, current stock, current stock level,"
        "quantity on hand, qty on hand, on hand,"
        " quantity, qty, avail, bestand, lagerbestand, lager, quantité,"
        "existencias, inventario, giacenza, estoque, voorraad, stan magazynowy, zaliha, készlet,"
        "stoc, stok, stok adedi, απόθεμα, остаток, остатки, запасы, количество, залишок, кількість,"
        "库存, 在庫, 在庫数, 재고"
    ),
    "status": (
        "status, post status, product status, listing status, published, is published,"
        "published on online store, product online, active, is active, enabled, is enabled,"
        "publication status, allow purchases, visible, is visible,"
        " product visible, purchasable, is purchasable, veröffentlicht, aktiv,"
        "publié, actif, publicado, activo, pubblicato, gepubliceerd, opublikowano, опубликован,"
        "опубліковано, статус"
    ),
    "is_counted": (
        "inventory tracker, inventory management, manage stock, track inventory, track quantity"
    ),
    "backorders": (
        "inventory policy, continue selling when out of stock, backorders, backorders allowed,"
        "allow backorders"
    ),
    # Only as Heureka and Zboží spell it.
    "dispatch_days": "heureka dispatch days",
    "shipping": (
        "shipping price, shipping cost, shipping options shipping cost,"
        " shipping costs, shipping fee, shipping rate,"
        "shipping charge, delivery price, delivery cost, delivery costs, delivery fee,"
        "delivery charge, delivery delivery price, delivery options option cost,"
        "local delivery cost, price delivery, shipping details shipping rate, postage, shipping,"
        "versandkosten, versand, porto, frais de port, frais de livraison, gastos de envío,"
        "costo de envío, envío, spese di spedizione, spedizione, frete, portes, verzendkosten,"
        "koszt dostawy, koszt wysyłki, cena dopravy, poštovné, cijena dostave, szállítási költség,"
        "fragt, frakt, fragtomk, kargo ücreti, μεταφορικά, стоимость доставки, вартість доставки,"
        "送料, 运费, 배송비, delivery, доставка"
    ),
    "ships_free": "free shipping, is free shipping, shipping free shipping, free delivery",
    "url": (
        "url, link, product url, product link, offer url, item url, item web url, permalink,"
        "merchant deep link, deep link, aw deep link, online store url, canonical url, page url,"
        "product page, href, uri m link, lien, enlace, odkaz, ссылка, ссылка на товар, посилання"
    ),
    "image_url": (
        "variant image, image link, image url, image src, image, main image, primary image,"
        "featured image, base image, large image, merchant image url, aw image url, img url, img,"
        "imgs main, picture, picture url, photo, photo url, images, pictures, photos, image urls,"
        "uri m image, thumbnail, bild, bild url, bilder, imagen, imágenes, immagine, immagini,"
        "imagem, imagens, afbeelding, zdjęcie, obrázek, slika, foto, изображение, изображения,"
        "ссылка изображения, картинка, фото, зображення"
    ),
    "pack_size": (
        "pack size, package size, packaging size, net content, net contents, net weight,"
        "net quantity, net volume, unit pricing measure, unit size, sales unit size, contents,"
        "content, inhalt, füllmenge, nettofüllmenge, nettogewicht, packungsgröße, contenance,"
        "poids net, conditionnement, contenido, contenido neto, peso neto, formato, presentación,"
        "conteúdo, inhoud, gramatura, pojemność, gramáž, balení, neto količina, kiszerelés, gramaj,"
        "фасовка, масса нетто, 内容量, 净含量, 용량"
    ),
    # These may as well be the stock, so only a weight or a volume is a pack size there.
    "pack_amount": (
        "quantity, qty, amount, volume, pack, packaging, unit, menge, quantité, cantidad,"
        "quantità, quantidade, količina, количество, объем"
    ),
    "pack_unit": (
        "unit, quantity unit, content unit, unit of measure, uom, einheit, mengeneinheit, unité,"
        "unidad, jedinica mjere, jednostka, единица измерения"
    ),
    "on_sale": (
        "on sale, is on sale, sale active, is sale, on promotion, is promo, has discount,"
        "discount enabled, discount active"
    ),
    # The cents of a price whose own column has only the whole part.
    "price_fraction": "price fraction, price decimal, price decimals, price cents, cents",
    # How many pieces the price is for.
    "price_unit": "price unit, price quantity, preiseinheit",
    "price_end": "price valid until, price valid to, valid until, valid to, gültig bis",
    # Those that name the sale are found by `role_of_sale_date`.
    "sale_start": "valid from, start date, date start, from date, gültig ab",
    "sale_end": "price valid until, valid until, valid to, end date, date end, to date, gültig bis",
    "sale_period": "effective date",
    "dated": (
        "scraped at, crawled at, fetched at, collected at, observed at, captured at, checked at,"
        "scrape date, date scraped, crawl date, crawl time, crawl timestamp, price date,"
        "snapshot date, as of, last seen, date seen, timestamp, updated at, last updated,"
        "last update, updated, date updated, modified, last modified, date modified, modified at,"
        "datetime, date, day, time, datum, fecha, data, dia, jour, tarih, дата, 日期, 日付, 날짜,"
        "created at"
    ),
}
_START = Hint(
    "start* from begin* von ab début inicio início inizio empieza od rozpocz* начал* почат*"
)
_END = Hint(
    "end ends ende endet eind* slut* koniec konec to until till expir* bis fin fim fine termina "
    "do zakończ* оконч* конец "
    "конца закінч*"
)
_PERIOD = Hint("effective period dates validity zeitraum période vigencia период")


def role_of_sale_date(name: str) -> str | None:
    """The role of a column such as "Date sale price ends", by its words."""
    if not SALE.fits(name):
        return None
    roles = (("sale_start", _START), ("sale_end", _END), ("sale_period", _PERIOD))
    return next((role for role, hint in roles if hint.fits(name)), None)
