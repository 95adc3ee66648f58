"""Error pages are rendered without a request, so templates get the exchange's brand from a tag."""

from django import template

from members.identity.brand import current_brand

register = template.Library()
register.simple_tag(current_brand)
