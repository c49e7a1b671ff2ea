AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Sends an alert when Verizon throttles a line

Parameters:
  EventBusName:
    Type: String
    Default: carrierhook
    Description: The EventBusName output of the carrierhook stack.

Resources:
  AlertTopic:
    Type: AWS::SNS::Topic

  AlertFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: alert
      Handler: app.handler
      Runtime: python3.13
      Architectures: [arm64]
      Timeout: 15
      Environment:
        Variables:
          TOPIC_ARN: !Ref AlertTopic
      Policies:
        - Statement:
            - Effect: Allow
              Action: sns:Publish
              Resource: !Ref AlertTopic
      Events:
        Throttled:
          Type: EventBridgeRule
          Properties:
            EventBusName: !Ref EventBusName
            Pattern:
              source: [carrierhook.thingspace]
              detail-type: [usage.throttled]

Outputs:
  AlertTopicArn:
    Description: Subscribe an e-mail address or a pager to this topic
    Value: !Ref AlertTopic
