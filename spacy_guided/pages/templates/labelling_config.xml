<View>
  {% if issues %}
  <View style="white-space: pre-wrap"><Header value="$doubts" size="5"/></View>
  {% endif %}
  <Labels name="{{ control.name }}" toName="{{ control.to_name }}">
    {% for type, colour in colours.items() %}
    <Label value="{{ type }}" background="{{ colour }}"/>
    {% endfor %}
  </Labels>
  <Text name="{{ control.to_name }}" value="${{ control.field }}"/>
</View>

